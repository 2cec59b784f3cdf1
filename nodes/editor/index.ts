export { defineConfigNode, defineNode } from './define';
export type { Definition } from './define';
export type { EditorNode, Property } from './types';
export type { Form } from './form';
export type { Conflict } from './problems';

export { defineConfigNode, defineNode } from './define';
export type { Definition, EditorNode, Property } from './define';
export type { Form } from './form';
export type { Conflict } from './problems';

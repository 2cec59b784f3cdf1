export { defineConfigNode, defineNode } from './define';
export type { Definition, EditorNode, Property } from './define';

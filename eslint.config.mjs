import js from '@eslint/js';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import layers from './scripts/eslint-layers.mjs';

export default tseslint.config(
  { ignores: ['dist', '.demo', '.cache', 'resources/fhir'] },
  js.configs.recommended,
  { files: ['**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['{lib,nodes}/**/*.ts'],
    plugins: { layers },
    rules: { 'layers/downward-imports': 'error', 'layers/no-cycle': 'error' },
  },
  { files: ['**/*.{js,cjs,mjs}'], languageOptions: { globals: { ...globals.node, ...globals.mocha } } },
);

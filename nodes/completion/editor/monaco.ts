// The little of Monaco's interface that this plugin uses.
interface Position {
  lineNumber: number;
  column: number;
}

interface Model {
  getValue(): string;
  getOffsetAt(position: Position): number;
  getWordUntilPosition(position: Position): { startColumn: number; endColumn: number };
}

interface TypeScriptSupport {
  javascriptDefaults: { addExtraLib(content: string, path: string): Disposable };
}

export interface Disposable {
  dispose(): void;
}

export interface CompletionProvider {
  triggerCharacters: string[];
  provideCompletionItems(model: Model, position: Position): { suggestions: object[] };
}

export interface Monaco {
  /** Later versions of Monaco moved it here from `languages`. */
  typescript?: TypeScriptSupport;
  languages: {
    typescript?: TypeScriptSupport;
    CompletionItemKind: { Method: number; Property: number };
    registerCompletionItemProvider(language: string, provider: CompletionProvider): Disposable;
  };
}

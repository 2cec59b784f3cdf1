import type { CompletionProvider, Disposable, Monaco } from './editor/monaco';
import { DECLARATIONS, memberName } from './members';
import { membersAfter } from './receiver';

/** Node-RED declares `msg.payload` as `any`. Narrowing that would mark other flows' code, so members are offered by hand. */
function payloadProvider({ languages: { CompletionItemKind } }: Monaco): CompletionProvider {
  return {
    triggerCharacters: ['.'],
    provideCompletionItems(model, position) {
      const { startColumn, endColumn } = model.getWordUntilPosition(position);
      const range = {
        startLineNumber: position.lineNumber,
        endLineNumber: position.lineNumber,
        startColumn,
        endColumn,
      };
      const members = membersAfter(model.getValue().slice(0, model.getOffsetAt(position)));
      const suggestions = members.map((member) => ({
        label: { label: memberName(member), description: 'HL7 v2' },
        kind: member[0].includes('(') ? CompletionItemKind.Method : CompletionItemKind.Property,
        insertText: memberName(member),
        detail: member[0],
        documentation: member[1],
        range,
      }));
      return { suggestions };
    },
  };
}

const FHIR_DECLARATIONS = 'resources/node-red-contrib-hl7-adapter/fhir/r4.d.ts';
const additions: Disposable[] = [];

/** Monaco is absent with the Ace editor, and may load after this plugin does. */
function install(): void {
  const { monaco } = window as { monaco?: Monaco };
  const typescript = monaco?.typescript ?? monaco?.languages.typescript;
  if (additions.length > 0 || !monaco || !typescript) return;
  additions.push(
    typescript.javascriptDefaults.addExtraLib(DECLARATIONS, 'file://types/hl7-adapter/index.d.ts'),
    monaco.languages.registerCompletionItemProvider('javascript', payloadProvider(monaco)),
  );
  // Too large to send with the editor. Without them, a bundle's code is merely not completed.
  void $.get({ url: FHIR_DECLARATIONS, dataType: 'text' }).done((declarations: string) => {
    additions.push(typescript.javascriptDefaults.addExtraLib(declarations, 'file://types/hl7-adapter/fhir.d.ts'));
  });
}

const plugin = {
  type: 'hl7-completion',
  onadd: () => RED.events.on('editor:open', install),
  onremove() {
    RED.events.off('editor:open', install);
    for (const addition of additions.splice(0)) addition.dispose();
  },
};

RED.plugins.registerPlugin('hl7-completion', plugin);

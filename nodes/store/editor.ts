import { defineConfigNode, type EditorNode } from '../editor';
import { settings, TEST_ROUTE, type TestResult } from './settings';

const TESTED = ['host', 'port', 'database', 'user', 'schema', 'tls', 'password'];

function show(text: string, outcome = ''): void {
  $('#hl7-store-result').text(text).attr('data-outcome', outcome);
}

function testConnection(node: EditorNode, button: JQuery): void {
  const fields = Object.fromEntries(TESTED.map((name) => [name, $(`#node-config-input-${name}`).val()]));
  // A password that was typed earlier, but not yet deployed, is known to the editor alone.
  const typed = (node.credentials as { password?: string } | undefined)?.password;
  if (typed && !$('#node-config-input-password').data('edited')) fields.password = typed;
  button.prop('disabled', true);
  show('Connecting…');
  const data = JSON.stringify({ ...fields, id: node.id });
  $.ajax({ url: TEST_ROUTE, method: 'POST', contentType: 'application/json', data })
    .done(({ ok, text }: TestResult) => show(text, ok ? 'good' : 'bad'))
    .fail(({ status }) =>
      show([401, 403].includes(status) ? 'This needs the permission hl7.write' : 'Node-RED did not answer', 'bad'),
    )
    .always(() => button.prop('disabled', false));
}

defineConfigNode('hl7-store', settings, {
  defaults: { tls: { type: 'tls-config', label: 'TLS', none: 'None: plain text' } },
  credentials: { password: { type: 'password' } },
  label() {
    if (this.name) return this.name;
    if (this.kind !== 'postgres') return String(this.path || 'default store');
    return `${String(this.database || settings.database.fallback)} on ${String(this.host || settings.host.fallback)}`;
  },
  oneditprepare() {
    const button = $('#hl7-store-test').on('click', () => testConnection(this, button));
    const password = $('#node-config-input-password').on('input', () => password.data('edited', true));
    $(TESTED.map((name) => `#node-config-input-${name}`).join()).on('input change', () => show(''));
  },
});

import { Panel } from './editor/panel';

const ID = 'hl7-console';
let panel: Panel | undefined;

const plugin = {
  type: ID,
  onadd() {
    panel = new Panel();
    const tab = {
      id: ID,
      label: 'HL7',
      name: 'HL7',
      iconClass: 'fa fa-heartbeat',
      content: panel.element,
      action: 'hl7:show-console',
      pinned: true,
      enableOnEdit: true,
    };
    RED.actions.add(tab.action, () => RED.sidebar.show(ID));
    RED.sidebar.addTab(tab);
    const settings = (RED.settings as unknown as Record<string, { showAtStart?: boolean } | undefined>)[ID];
    // Node-RED shows its first tab at this event too.
    if (settings?.showAtStart) RED.events.on('flows:loaded', () => setTimeout(() => RED.sidebar.show(ID)));
  },
  onremove() {
    panel?.stop();
    RED.sidebar.removeTab(ID);
    RED.actions.remove('hl7:show-console');
  },
};

RED.plugins.registerPlugin(ID, plugin);

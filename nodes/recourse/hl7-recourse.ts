import type { NodeAPI } from 'node-red';
import { Hl7Error } from '../../lib/errors';
import type { Alert } from '../../lib/channel/alerts';
import type { Link } from '../../lib/link/link';
import type { FiredTrigger } from '../../lib/link/recourse';
import { readSettings } from '../../lib/settings';
import { chosenId, engineOf } from '../common/engine';
import type { FlowMessage } from '../common/flow-message';
import { showStatus } from '../common/link-status';
import { readBody } from '../common/payloads';
import { onInput, registerNode } from '../common/register';
import { settings } from './settings';
import { alertMessage, watchAll } from './watch-all';

const COMMANDS = ['resend', 'skip', 'reset', 'exit', 'suspend', 'resume'] as const;

function commandIn({ payload }: FlowMessage): (typeof COMMANDS)[number] {
  const command = COMMANDS.find((known) => typeof payload === 'string' && known === payload.trim().toLowerCase());
  if (!command) throw new Hl7Error('BAD_COMMAND', `msg.payload must be one of ${COMMANDS.join(', ')}`);
  return command;
}

type Subject = Pick<FiredTrigger, 'question' | 'id'>;

/** The latest triggers by `_msgid`, for commands that a function returns in a new object. */
const subjects = new Map<unknown, Subject>();
const SUBJECTS_KEPT = 1000;

function remember(msg: FlowMessage, subject: Subject): void {
  subjects.set(msg._msgid, subject);
  if (subjects.size > SUBJECTS_KEPT) subjects.delete(subjects.keys().next().value);
}

/** Resolves to false if the command answers a question that is no longer open. */
async function runCommand({ inUse }: Link, msg: FlowMessage): Promise<boolean> {
  const command = commandIn(msg);
  if (command === 'resume' || command === 'suspend') {
    await Promise.all(inUse.map((one) => one.setHalt(command === 'suspend' ? 'suspended' : undefined)));
    return true;
  }
  // A command that was made from a trigger concerns that trigger's message, and must not hit the next one.
  const { question, id } = (msg.hl7?.trigger ?? subjects.get(msg._msgid) ?? {}) as Subject;
  if (inUse.some(({ context }) => context.recourse.answer(command, question))) return true;
  if (question !== undefined) return false;
  if (command === 'exit') await Promise.all(inUse.map((one) => one.setHalt('exited', 'A flow asked for it')));
  else await (command === 'reset' && id === undefined ? inUse[0] : inUse.at(-1))?.command(command, id);
  return true;
}

export = function (RED: NodeAPI): void {
  const engine = engineOf(RED);
  registerNode(RED, 'hl7-recourse', (node, config) => {
    const { emit } = readSettings(settings, config);
    if (!chosenId(config.link)) {
      if (emit === 'all' || emit === 'alerts') watchAll(engine, node);
      return onInput(node, () =>
        Promise.reject(new Hl7Error('BAD_COMMAND', 'A command needs a recourse node with a link')),
      );
    }
    const link = engine.link(config.link);
    const { context } = link;
    const { name } = link.setup;

    const onAlert = (alert: Alert): void => {
      if (emit === 'all' || emit === 'alerts') node.send(alertMessage(alert, name));
    };
    const onTrigger = ({ reply, ...fired }: FiredTrigger): void => {
      if (emit !== 'all' && emit !== 'triggers' && !(emit === 'questions' && fired.action === 'ask')) return;
      const { trigger, question, id, error } = fired;
      const payload = {
        kind: 'trigger',
        link: name,
        ...fired,
        reply: reply && readBody(context.dialect, reply).payload,
      };
      const msg: FlowMessage = { topic: trigger, payload, hl7: { link: name, error, trigger: { question, id } } };
      msg._msgid = RED.util.generateId();
      remember(msg, { question, id });
      node.send(msg);
    };
    context.on('alert', onAlert).triggers.on('fired', onTrigger);
    node.on('close', () => context.off('alert', onAlert).triggers.off('fired', onTrigger));
    onInput(node, async (msg) => {
      if (!(await runCommand(link, msg))) node.warn('The answer came too late: the link has used its fallback');
    });
    // The outbound direction of a two-way link shows the inbound one's troubles too.
    showStatus(node, context, () => (link.inUse.at(-1) ?? link).status());
  });
};

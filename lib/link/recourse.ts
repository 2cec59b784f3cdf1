import { Hl7Error, type Fault } from '../errors';
import { actionFor, allowedActions, fallbackFor, type Action, type Trigger } from './recourse-table';
import type { LinkSettings } from './settings';

export interface Incident {
  trigger: Trigger;
  error: Fault;
  /** How many times in a row it has happened. */
  count: number;
  /** The outbound message concerned. */
  id?: number;
  controlId?: string;
  reply?: Buffer;
  remote?: string;
}

export interface FiredTrigger extends Incident {
  action: Action | 'ask';
  /** With `ask`: what an answer must quote, and what it may be. */
  question?: number;
  allowed?: Action[];
}

/** Unique over all links, so that an answer from before a redeploy matches nothing. */
let lastQuestion = 0;

/** Turns a trigger into an action, asking the flow where the link is set to. */
export class Recourse {
  private readonly questions = new Map<number, { allowed: Action[]; resolve(action: Action): void }>();

  constructor(
    private readonly settings: LinkSettings,
    private readonly emit: (fired: FiredTrigger) => void,
  ) {}

  async decide(incident: Incident, signal: AbortSignal): Promise<Action> {
    const action = actionFor(this.settings, incident.trigger);
    if (action === 'ask') return this.ask(incident, signal);
    this.emit({ ...incident, action });
    return action;
  }

  /** Answers one question, or with no number the oldest. Returns false if it is no longer open. */
  answer(action: Action, question?: number): boolean {
    const open = question === undefined ? this.questions.values().next().value : this.questions.get(question);
    if (!open) return false;
    // Stopping the link is safe whatever went wrong.
    if (action !== 'exit' && !open.allowed.includes(action)) {
      throw new Hl7Error('BAD_COMMAND', `This trigger takes ${open.allowed.join(', ')}, but not ${action}`);
    }
    open.resolve(action);
    return true;
  }

  private ask(incident: Incident, signal: AbortSignal): Promise<Action> {
    const question = ++lastQuestion;
    const allowed = allowedActions(incident.trigger, this.settings.sequence);
    return new Promise((resolve) => {
      const finish = (action: Action): void => {
        this.questions.delete(question);
        clearTimeout(timer);
        signal.removeEventListener('abort', fallBack);
        resolve(action);
      };
      const fallBack = (): void => finish(fallbackFor(this.settings, incident.trigger));
      const timer = setTimeout(fallBack, this.settings.askTimeout);
      if (signal.aborted) return fallBack();
      signal.addEventListener('abort', fallBack);
      this.questions.set(question, { allowed, resolve: finish });
      this.emit({ ...incident, action: 'ask', question, allowed });
    });
  }
}

import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import type { Framing } from '../framing/framing';
import type { Halt } from '../store/records';
import type { Store } from '../store/store';
import type { TlsOptions } from '../transport/tls';
import { createV2Dialect } from '../v2/dialect';
import { createV3Dialect } from '../v3/dialect';
import { Monitor, type Traffic } from '../channel/monitor';
import type { Dialect } from '../protocol/dialect';
import { Recourse, type FiredTrigger } from './recourse';
import type { LinkSettings } from './settings';
import { Connection } from './connection';
import { framingOf } from './framing';

export interface LinkSetup {
  id: string;
  name: string;
  settings: LinkSettings;
  store: Store;
  /** The id of the store's node; absent for the default store. */
  storeId?: string;
  tls?: TlsOptions;
  /** The counts of the link as it was deployed before. */
  traffic?: Traffic;
  /** The same for its second direction. */
  oppositeTraffic?(): Traffic;
  /** Whether a node is meant to receive on the link, though it may not have started yet. */
  hasReceiver?(): boolean;
  /** The id of the outbound link to the same system, through which this link's application ACKs travel. */
  replyLinkId?: string;
}

/** What a link is doing while it has no connection. */
export type Activity = 'starting' | 'standby' | 'listening' | 'connecting' | 'idle' | 'down';

/** What the parts of one link share. */
export class LinkContext extends Monitor {
  readonly settings: LinkSettings;
  readonly store: Store;
  readonly dialect: Dialect;
  readonly framing: Framing;
  readonly recourse: Recourse;
  readonly triggers = new EventEmitter<{ fired: [FiredTrigger] }>().setMaxListeners(0);
  readonly connections = new Set<Connection>();
  activity: Activity = 'starting';

  constructor(
    readonly setup: LinkSetup,
    /** Stops the link until someone resumes it. */
    readonly halt: (halt: Halt, reason: string) => void,
  ) {
    super(setup.traffic);
    const { settings } = setup;
    this.settings = settings;
    this.store = setup.store;
    this.dialect = settings.protocol === 'v2' ? createV2Dialect(settings) : createV3Dialect(settings);
    this.framing = framingOf(settings);
    this.recourse = new Recourse(settings, (fired) => this.triggers.emit('fired', fired));
  }

  attach(socket: Socket): Connection {
    const connection = new Connection(socket, this.framing, this.settings);
    this.connections.add(connection);
    this.emit('change');
    void connection.closed.then(() => {
      this.connections.delete(connection);
      this.emit('change');
    });
    return connection;
  }

  setActivity(activity: Activity): void {
    this.activity = activity;
    this.emit('change');
  }
}

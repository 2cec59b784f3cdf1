import type { DeliveryOutcome, MessageState, Overview } from '../../../lib/console/shapes';

export interface View {
  readonly element: HTMLElement;
  /** Called with each poll while it shows. */
  update(overview: Overview): void;
  /** Called each time that it comes on screen. */
  enter?(): void;
}

export interface Place {
  store: string;
  channel?: string;
  state?: MessageState | DeliveryOutcome;
}

/** What a view may ask of the sidebar. */
export interface Navigator {
  showMessages(place: Place): void;
  showMessage(store: string, id: number): void;
  back(): void;
  refresh(): void;
}

// What the form gets for its sample. The editor shares this file, so it imports nothing from Node.

export interface Preview {
  /** For each rule. */
  remarks: { hints: string[]; error?: string }[];
  /** The number of the rule that drops the message, or at which it fails. */
  droppedBy?: number;
  failedAt?: number;
  text: string;
  differences: { path: string; before: string; after: string }[];
  /** What get rules would store, by where. */
  properties: Record<string, unknown>;
  /** The sample's groups and segments, for "for each". */
  groups: string[];
}

export interface Table {
  name: string;
  /** The columns that order its rows. */
  key: string[];
}

/** All that a store consists of. Who is running and what they last committed are not, and patient IDs are indexed anew. */
export const TABLES: Table[] = [
  { name: 'counters', key: ['last_id'] },
  { name: 'channels', key: ['id'] },
  { name: 'bodies', key: ['id'] },
  { name: 'messages', key: ['id'] },
  { name: 'attempts', key: ['message_id', 'number'] },
  { name: 'numbered', key: ['key'] },
  { name: 'audit', key: ['id'] },
];

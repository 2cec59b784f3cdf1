import { flag, integer, milliseconds, text, type SettingsOf } from '../settings';
import { parseAddressList } from './address-list';

export const transportSettings = {
  host: text('127.0.0.1', { expects: 'a host name or an IP address', test: (value) => /^[\w.:%-]+$/.test(value) }),
  port: integer(2575, 1, 65535),
  /** The address that outgoing connections come from. */
  localAddress: text('', {
    expects: 'an IP address',
    test: (value) => /^(\d{1,3}(\.\d{1,3}){3}|[\da-f]*:[\da-f]*:[\da-f.:]*)$/i.test(value),
  }),
  allowList: text('', {
    expects: 'IP addresses or ranges such as 192.0.2.0/24, separated by commas',
    test: (value) => !!parseAddressList(value)?.length,
  }),
  requireClientCert: flag(false),
  maxConnections: integer(256, 1, 100_000),
  dedicatedSession: flag(false),
  backlog: integer(511, 1, 65535),
  keepAlive: milliseconds(60_000),
  noDelay: flag(true),
  connectDelay: milliseconds(0),
  connectTimeout: milliseconds(10_000, 1),
  retryDelay: milliseconds(250, 1),
  maxRetryDelay: milliseconds(10_000, 1),
  /** 0 tries for ever. */
  maxConnectRetries: integer(0, 0, 1_000_000),
  maxBindRetries: integer(0, 0, 1_000_000),
};

export type TransportSettings = SettingsOf<typeof transportSettings>;

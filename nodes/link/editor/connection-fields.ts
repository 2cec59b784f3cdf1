import { DIALS, LISTENS, RECEIVES, SENDS, type FieldGroups } from './fields';

export const CONNECTION_FIELDS: FieldGroups = {
  connection: {
    role: {
      label: 'TCP role',
      options: { auto: 'Usual: listen to receive, dial to send', server: 'Server: listen', client: 'Client: dial' },
    },
    connectionPerMessage: { label: 'Close the connection after each message' },
    idleTimeout: { label: 'Close when idle for', unit: 'ms', zero: 'never' },
    closeNotification: { label: 'Close on the text', when: RECEIVES, placeholder: 'e.g. QUIT' },
    dedicatedSession: { label: 'Serve one client at a time', when: LISTENS },
    maxConnections: { label: 'Most connections', when: `${LISTENS} dedicatedSession=false` },
  },
  retries: {
    connectTimeout: { label: 'Connect timeout', unit: 'ms' },
    retryDelay: { label: 'First retry after', unit: 'ms' },
    maxRetryDelay: { label: 'Longest wait', unit: 'ms', hint: 'The wait doubles at each failure, up to this.' },
    maxConnectRetries: { label: 'Exit after', when: DIALS, unit: 'retries to connect', zero: 'never' },
    maxBindRetries: { label: 'Exit after', when: LISTENS, unit: 'retries to listen', zero: 'never' },
    connectDelay: { label: 'Wait before dialling', when: DIALS, unit: 'ms' },
  },
  socket: {
    localAddress: { label: 'Dial from address', when: DIALS, placeholder: 'Any address of this machine' },
    backlog: { label: 'Backlog', when: LISTENS, unit: 'connections waiting to be accepted' },
    keepAlive: { label: 'Keep-alive after', unit: 'ms', zero: 'off' },
    noDelay: { label: 'Send without delay (TCP_NODELAY)' },
  },
  security: {
    requireClientCert: {
      label: 'Require a client certificate',
      when: LISTENS,
      hint: 'It must come from the CA certificate of the TLS configuration.',
    },
    allowList: {
      label: 'Allowed addresses',
      when: LISTENS,
      placeholder: 'Any',
      hint: 'Addresses and ranges, such as 192.0.2.7, 198.51.100.0/24. Others are refused.',
    },
  },
  framing: {
    hllpChecksum: {
      label: 'Checksum',
      when: 'framing=hllp',
      options: { standard: 'Standard', 'with-size': 'Covering the size digits too', off: 'Off: send 999, check none' },
    },
    maxFrameRetries: { label: 'Repeat a refused frame', when: 'framing=hllp,mllp2', unit: 'times' },
    startByte: { label: 'Start byte', unit: 'decimal' },
    endDataByte: { label: 'End-of-data byte', unit: 'decimal' },
    endBlockByte: { label: 'End-of-block byte', unit: 'decimal' },
    frameTimeout: { label: 'Silence within a frame', unit: 'ms', zero: 'no limit' },
    maxMessageBytes: { label: 'Largest message', unit: 'bytes' },
    maxBufferedBytes: {
      label: 'Most in memory',
      unit: 'bytes',
      hint: 'While the connections of all links together hold more, this link refuses a frame that is still arriving.',
    },
  },
  replies: {
    responseTimeout: { label: 'Response timeout', unit: 'ms', zero: 'no limit' },
  },
  secondReplies: {
    applicationAckTimeout: {
      label: 'Application ACK within',
      when: `${SENDS} ackMode=enhanced,deferred,queued`,
      unit: 'ms',
    },
    pollInterval: { label: 'Poll every', when: `${SENDS} ackMode=queued`, unit: 'ms' },
  },
  sequence: {
    sequence: { label: 'Use sequence numbers', hint: 'The other system must use them too.' },
    sequenceExempt: { label: 'Types without a number', when: 'sequence=true', placeholder: 'e.g. QRY, QBP^Q22' },
  },
  asking: {
    askTimeout: { label: 'Wait for the flow', unit: 'ms' },
    askFallback: {
      label: 'With no answer',
      options: {
        default: "The trigger's default action",
        resend: 'Resend',
        reset: 'Reset',
        skip: 'Skip',
        exit: 'Exit',
      },
      hint: 'A recourse node on this link emits the question, and takes the answer.',
    },
  },
  alerts: {
    alertQueueDepth: { label: 'More waiting than', unit: 'messages', zero: 'no alert' },
    alertQueueAge: { label: 'Oldest has waited', unit: 'ms', zero: 'no alert' },
    alertSilence: { label: 'No message for', unit: 'ms', zero: 'no alert' },
  },
  storage: {
    duplicateWindow: {
      label: 'Spot duplicates for',
      when: RECEIVES,
      unit: 'ms',
      zero: 'off',
      hint: 'A message with the same bytes gets the same ACK, and is not delivered again.',
    },
  },
};

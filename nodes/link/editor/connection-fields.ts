import { DIALS, LISTENS, RECEIVES, SENDS, type FieldGroups } from './fields';

const FRAMED = 'framing!=none';

export const CONNECTION_FIELDS: FieldGroups = {
  connection: {
    role: {
      label: 'TCP role',
      options: { auto: 'Usual: listen, but dial if it only sends', server: 'Server: listen', client: 'Client: dial' },
    },
    connectionPerMessage: { label: 'Close the connection after each message' },
    idleTimeout: { label: 'Close when idle for', unit: 'ms', zero: 'never' },
    closeNotification: { label: 'Close on the text', when: RECEIVES, placeholder: 'e.g. QUIT' },
    dedicatedSession: { label: 'Serve one client at a time', when: LISTENS },
    maxConnections: { label: 'Most connections', when: `${LISTENS} dedicatedSession=false` },
  },
  devices: {
    connectMessage: { label: 'Send on connect', rows: 2, placeholder: 'Nothing' },
    heartbeatMessage: {
      label: 'Heartbeat',
      rows: 2,
      placeholder: 'None',
      hint: 'A message, or any text, in which \\x05 stands for that byte. Neither is stored, and no reply is awaited.',
    },
    heartbeatInterval: { label: 'Heartbeat every', when: 'heartbeatMessage!=', unit: 'ms' },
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
    startByte: { label: 'Start byte', when: FRAMED, unit: 'decimal' },
    endDataByte: { label: 'End-of-data byte', when: FRAMED, unit: 'decimal' },
    endBlockByte: { label: 'End-of-block byte', when: FRAMED, unit: 'decimal', zero: 'none' },
    escapeFramingBytes: {
      label: 'Escape these bytes in messages that are sent',
      when: `${SENDS} ${FRAMED} protocol=v2`,
      hint: 'A vertical tab in a note leaves as \\X0B\\. Otherwise such a message goes to the error queue.',
    },
    messagePause: {
      label: 'A pause of',
      when: 'framing=none',
      unit: 'ms',
      hint: 'A message ends at such a pause, at the next MSH, or when the connection closes.',
    },
    frameTimeout: { label: 'Silence within a frame', when: FRAMED, unit: 'ms', zero: 'no limit' },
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
  replyMatch: {
    replyMatch: {
      label: 'A reply counts',
      when: `${SENDS} ackMode!=none`,
      options: {
        controlId: 'If it is for the message (usual)',
        next: 'Whatever control ID it names',
        any: 'Whatever it is, HL7 or not',
      },
    },
    ackText: { label: 'An ACK holds', when: `${SENDS} replyMatch=any`, placeholder: 'Anything' },
    nakText: {
      label: 'A NAK holds',
      when: `${SENDS} replyMatch=any`,
      placeholder: 'e.g. ERROR',
      hint: 'A word, or a byte such as \\x15. With both set, a reply that holds neither does not count.',
    },
    splitBatches: { label: 'Send the messages of a batch one by one', when: `${SENDS} protocol=v2` },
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
      hint: 'A message with the same bytes gets the same ACK, and is not delivered again. This needs a time in MSH-7, and a mode with ACKs.',
    },
  },
};

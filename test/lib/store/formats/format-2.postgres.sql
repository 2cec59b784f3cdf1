SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA hl7;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE hl7.attempts (
    message_id bigint NOT NULL,
    number bigint NOT NULL,
    at bigint NOT NULL,
    failure text NOT NULL COLLATE pg_catalog."C",
    reply bytea
);
CREATE TABLE hl7.audit (
    id bigint NOT NULL,
    at bigint NOT NULL,
    actor text NOT NULL COLLATE pg_catalog."C",
    action text NOT NULL COLLATE pg_catalog."C",
    channel text COLLATE pg_catalog."C",
    message_id bigint,
    detail text COLLATE pg_catalog."C"
);
CREATE TABLE hl7.bodies (
    id bigint NOT NULL,
    bytes bytea NOT NULL
);
ALTER TABLE ONLY hl7.bodies ALTER COLUMN bytes SET STORAGE EXTERNAL;
CREATE TABLE hl7.channels (
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    halt text COLLATE pg_catalog."C",
    halt_reason text COLLATE pg_catalog."C",
    sequence bigint DEFAULT 0 NOT NULL,
    sequence_sent_with bigint,
    delivered_through bigint DEFAULT 0 NOT NULL,
    followed_through bigint DEFAULT 0 NOT NULL,
    owner text COLLATE pg_catalog."C",
    successor text COLLATE pg_catalog."C"
);
CREATE TABLE hl7.counters (
    last_id bigint NOT NULL,
    last_closed bigint NOT NULL,
    stored_bytes bigint NOT NULL,
    swept_at bigint,
    age_waits_until bigint
);
CREATE TABLE hl7.instances (
    id text NOT NULL COLLATE pg_catalog."C",
    name text NOT NULL COLLATE pg_catalog."C",
    seen_at bigint NOT NULL,
    report text COLLATE pg_catalog."C",
    claims text COLLATE pg_catalog."C",
    spreads bigint
);
CREATE TABLE hl7.messages (
    id bigint NOT NULL,
    channel text NOT NULL COLLATE pg_catalog."C",
    lane text NOT NULL COLLATE pg_catalog."C",
    state text NOT NULL COLLATE pg_catalog."C",
    created_at bigint NOT NULL,
    closed_at bigint,
    closed_order bigint,
    body_id bigint NOT NULL,
    size bigint NOT NULL,
    format text NOT NULL COLLATE pg_catalog."C",
    charset text NOT NULL COLLATE pg_catalog."C",
    digest text NOT NULL COLLATE pg_catalog."C",
    topic text NOT NULL COLLATE pg_catalog."C",
    control_id text NOT NULL COLLATE pg_catalog."C",
    patient_id text NOT NULL COLLATE pg_catalog."C",
    sender text NOT NULL COLLATE pg_catalog."C",
    remote text COLLATE pg_catalog."C",
    sequence bigint,
    expects text COLLATE pg_catalog."C",
    due_at bigint,
    declined bigint DEFAULT 0 NOT NULL,
    attempts bigint DEFAULT 0 NOT NULL,
    source_id bigint,
    source_key text COLLATE pg_catalog."C",
    origin_id bigint,
    refusals bigint,
    node text COLLATE pg_catalog."C",
    failure text COLLATE pg_catalog."C",
    reply bytea,
    final_reply bytea,
    properties text COLLATE pg_catalog."C",
    outcome text COLLATE pg_catalog."C",
    end_node text COLLATE pg_catalog."C",
    checksum text COLLATE pg_catalog."C"
)
WITH (autovacuum_vacuum_scale_factor='0.02', autovacuum_analyze_scale_factor='0.02');
CREATE TABLE hl7.numbered (
    key text NOT NULL COLLATE pg_catalog."C",
    at bigint NOT NULL,
    result text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE hl7.patient_ids (
    message_id bigint NOT NULL,
    patient_id text NOT NULL COLLATE pg_catalog."C"
);
CREATE TABLE hl7.patient_index (
    indexed_through bigint NOT NULL
);
CREATE TABLE hl7.receipts (
    instance text NOT NULL COLLATE pg_catalog."C",
    receipt text NOT NULL COLLATE pg_catalog."C",
    at bigint NOT NULL
);
CREATE TABLE hl7.schema_version (
    version integer NOT NULL
);
INSERT INTO hl7.attempts VALUES (3, 1, 1797738347749, '{"code":"NAK_RECEIVED","text":"The peer answered AE","detail":"Unknown ward"}', '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c52317c507c322e350d4d53417c41457c6572726f720d');
INSERT INTO hl7.attempts VALUES (4, 1, 1797738347784, '{"code":"NAK_RECEIVED","text":"The peer answered AE","detail":"Unknown ward"}', '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c52317c507c322e350d4d53417c41457c726573656e740d');
INSERT INTO hl7.attempts VALUES (5, 1, 1797738347819, '{"code":"NAK_RECEIVED","text":"The peer answered AE","detail":"Unknown ward"}', '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c52317c507c322e350d4d53417c41457c6469736361726465640d');
INSERT INTO hl7.audit VALUES (1, 1797738347856, 'ana', 'resend', 'out:ward', 4, '{"newId":6}');
INSERT INTO hl7.audit VALUES (2, 1797738347889, 'ana', 'discard', 'out:ward', 5, NULL);
INSERT INTO hl7.bodies VALUES (1, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c646f6e657c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (3, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c6572726f727c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (4, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c726573656e747c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (5, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c6469736361726465647c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (8, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c72657475726e65647c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (9, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c6177616974696e677c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (10, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c7175657565647c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (12, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c626568696e647c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (13, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c68656c647c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (14, '\x7b226e6f7465223a22666f72206c61746572227d');
INSERT INTO hl7.bodies VALUES (15, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c66696c74657265647c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.bodies VALUES (16, '\x4d53487c5e7e5c267c4c41427c4e4f5254487c4548527c534f5554487c32303236303130323033303430357c7c4f52555e5230317c61726368697665647c507c322e350d5049447c317c7c3130303034357c7c5445535445525e414c45580d');
INSERT INTO hl7.channels VALUES ('in:lab', 'Lab', NULL, NULL, 0, NULL, 0, 0, '2443da6b-80c8-48af-ba67-5c512dc36455', NULL);
INSERT INTO hl7.channels VALUES ('queue:later', 'later', NULL, NULL, 0, NULL, 0, 0, '2443da6b-80c8-48af-ba67-5c512dc36455', NULL);
INSERT INTO hl7.channels VALUES ('follow:errors', 'errors', NULL, NULL, 0, NULL, 0, 7, '2443da6b-80c8-48af-ba67-5c512dc36455', NULL);
INSERT INTO hl7.channels VALUES ('counter:lab', 'counter:lab', NULL, NULL, 2, NULL, 0, 0, NULL, NULL);
INSERT INTO hl7.channels VALUES ('out:ward', 'Ward', 'suspended', NULL, 0, NULL, 0, 0, '2443da6b-80c8-48af-ba67-5c512dc36455', NULL);
INSERT INTO hl7.channels VALUES ('dest:archive', 'dest:archive', NULL, NULL, 0, NULL, 0, 0, NULL, 'gone');
INSERT INTO hl7.counters VALUES (16, 9, 13849, 1797803904455, NULL);
INSERT INTO hl7.messages VALUES (2, 'out:ward', '', 'done', 1797738347695, 1797738347712, 1, 1, 91, 'v2', 'UNICODE UTF-8', 'h9G3eij_UZQK_E81Tn5t28', 'ORU^R01', 'done', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 0, 1, NULL, NULL, NULL, 'out', NULL, '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c52317c507c322e350d4d53417c41417c646f6e650d', NULL, '{"ward":"Östra 7"}', NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (1, 'in:lab', 'LAB|NORTH', 'done', 1797738347667, 1797738347728, 2, 1, 91, 'v2', 'UNICODE UTF-8', 'h9G3eij_UZQK_E81Tn5t28', 'ORU^R01', 'done', '100045', 'LAB|NORTH', '192.0.2.7:50123', NULL, NULL, NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c66697273742d7265706c797c507c322e350d4d53417c41417c646f6e650d', NULL, NULL, NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (3, 'out:ward', '', 'error', 1797738347739, 1797738347762, 3, 3, 92, 'v2', 'UNICODE UTF-8', 'BtVRYVDGETTojEjFLAOzSj', 'ORU^R01', 'error', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 1, NULL, NULL, NULL, NULL, 'out', '{"code":"NAK_RECEIVED","text":"The peer answered AE","detail":"Unknown ward"}', '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c52317c507c322e350d4d53417c41457c6572726f720d', NULL, '{"ward":"Östra 7"}', NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (6, 'out:ward', '', 'queued', 1797738347856, NULL, NULL, 4, 93, 'v2', 'UNICODE UTF-8', 'XWJSY9ZRkjEtFmmw6cwvfj', 'ORU^R01', 'resent', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 0, 4, NULL, NULL, NULL, 'out', NULL, NULL, NULL, '{"ward":"Östra 7"}', NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (4, 'out:ward', '', 'resent', 1797738347774, 1797738347856, 6, 4, 93, 'v2', 'UNICODE UTF-8', 'XWJSY9ZRkjEtFmmw6cwvfj', 'ORU^R01', 'resent', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 1, NULL, NULL, NULL, NULL, 'out', '{"code":"NAK_RECEIVED","text":"The peer answered AE","detail":"Unknown ward"}', '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c52317c507c322e350d4d53417c41457c726573656e740d', NULL, '{"ward":"Östra 7"}', NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (5, 'out:ward', '', 'discarded', 1797738347809, 1797738347889, 7, 5, 96, 'v2', 'UNICODE UTF-8', 'YG8TCYqU_71RRhZp8ElmTZ', 'ORU^R01', 'discarded', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 1, NULL, NULL, NULL, NULL, 'out', '{"code":"NAK_RECEIVED","text":"The peer answered AE","detail":"Unknown ward"}', '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c52317c507c322e350d4d53417c41457c6469736361726465640d', NULL, '{"ward":"Östra 7"}', NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (7, 'follow:errors', '', 'queued', 1797738347908, NULL, NULL, 3, 92, 'v2', 'UNICODE UTF-8', 'BtVRYVDGETTojEjFLAOzSj', 'ORU^R01', 'error', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 0, 3, NULL, NULL, NULL, 'out', NULL, NULL, NULL, '{"ward":"Östra 7"}', NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (8, 'in:lab', 'LAB|NORTH', 'returned', 1797738347926, 1797738347926, 8, 8, 95, 'v2', 'UNICODE UTF-8', '3o1sHD_1O17Tt8wL8gNiz1', 'ORU^R01', 'returned', '100045', 'LAB|NORTH', '192.0.2.7:50123', NULL, NULL, NULL, 1, 0, NULL, NULL, NULL, NULL, NULL, '{"code":"INTERRUPTED","text":"The flow was stopped"}', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (9, 'out:ward', '', 'awaiting', 1797738347937, NULL, NULL, 9, 95, 'v2', 'UNICODE UTF-8', 'x-hDJq342-2nDsJX3FWhvS', 'ORU^R01', 'awaiting', '100045', 'LAB|NORTH', NULL, NULL, 'ack', 4951338347946, 0, 0, NULL, NULL, NULL, NULL, 'out', NULL, '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c52317c507c322e350d4d53417c43417c6177616974696e670d', NULL, '{"ward":"Östra 7"}', NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (10, 'in:lab', 'LAB|NORTH', 'queued', 1797738347961, NULL, NULL, 10, 93, 'v2', 'UNICODE UTF-8', 'LdSPoaEBCII0cUFYmtS5Pf', 'ORU^R01', 'queued', '100045', 'LAB|NORTH', '192.0.2.7:50123', NULL, NULL, NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c66697273742d7265706c797c507c322e350d4d53417c41417c7175657565640d', NULL, NULL, NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (11, 'out:ward', '', 'queued', 1797738347981, NULL, NULL, 10, 93, 'v2', 'UNICODE UTF-8', 'LdSPoaEBCII0cUFYmtS5Pf', 'ORU^R01', 'queued', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 0, 10, '10/P9xQM2VNQo11/0/FFsn0ejjrTSx/0', NULL, NULL, 'out', NULL, NULL, NULL, '{"ward":"Östra 7"}', NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (12, 'in:lab', 'LAB|NORTH', 'queued', 1797738347998, NULL, NULL, 12, 93, 'v2', 'UNICODE UTF-8', 'Ing5K_5eaM4IUTDP6_87eG', 'ORU^R01', 'behind', '100045', 'LAB|NORTH', '192.0.2.7:50123', NULL, NULL, NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, '\x4d53487c5e7e5c267c4548527c534f5554487c4c41427c4e4f5254487c32303236303130323033303430367c7c41434b5e5230317c66697273742d7265706c797c507c322e350d4d53417c41417c626568696e640d', NULL, NULL, NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (13, 'in:lab', 'LAB|NORTH', 'held', 1797738348010, NULL, NULL, 13, 91, 'v2', 'UNICODE UTF-8', 'uMu5ggcyccjTS4BN9C9QLH', 'ORU^R01', 'held', '100045', 'LAB|NORTH', '192.0.2.7:50123', NULL, 'answer', NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (14, 'queue:later', '', 'queued', 1797738348020, NULL, NULL, 14, 20, 'json', '', 'fy1zjpQ2k-7A3jDGsA2ZTX', '', '', '', '', NULL, NULL, NULL, NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO hl7.messages VALUES (15, 'dest:archive', '', 'done', 1797803904469, 1797803904472, 9, 15, 95, 'v2', 'utf-8', '4CUtziKumyT_hJz1NOzK5_', 'ORU^R01', 'filtered', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{"ward":"Östra 7"}', 'filtered', 'Only results', '8q6iCN6k09F0MEAa68EEl7');
INSERT INTO hl7.messages VALUES (16, 'dest:archive', '', 'queued', 1797803904479, NULL, NULL, 16, 95, 'v2', 'utf-8', 'ggvu6T7xD8GwNIA0lu754K', 'ORU^R01', 'archived', '100045', 'LAB|NORTH', NULL, NULL, NULL, NULL, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, '{"ward":"Östra 7"}', NULL, NULL, '8q6iCN6k09F0MEAa68EEl7');
INSERT INTO hl7.numbered VALUES ('k', 1797738348033, '{"number":1,"next":2}');
INSERT INTO hl7.patient_index VALUES (0);
INSERT INTO hl7.receipts VALUES ('2443da6b-80c8-48af-ba67-5c512dc36455', '3fae0969-29bc-463c-b7dc-f9f68edd5b58', 1797738348057);
INSERT INTO hl7.receipts VALUES ('frozen', '73c81af6-8c71-459d-9d2f-45774fa1d56c 15', 1797803904479);
INSERT INTO hl7.schema_version VALUES (2);
ALTER TABLE ONLY hl7.attempts
    ADD CONSTRAINT attempts_pkey PRIMARY KEY (message_id, number);
ALTER TABLE ONLY hl7.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hl7.bodies
    ADD CONSTRAINT bodies_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hl7.channels
    ADD CONSTRAINT channels_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hl7.instances
    ADD CONSTRAINT instances_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hl7.messages
    ADD CONSTRAINT messages_pkey PRIMARY KEY (id);
ALTER TABLE ONLY hl7.numbered
    ADD CONSTRAINT numbered_pkey PRIMARY KEY (key);
ALTER TABLE ONLY hl7.patient_ids
    ADD CONSTRAINT patient_ids_pkey PRIMARY KEY (message_id, patient_id);
ALTER TABLE ONLY hl7.receipts
    ADD CONSTRAINT receipts_pkey PRIMARY KEY (instance);
CREATE INDEX audit_message ON hl7.audit USING btree (message_id) WHERE (message_id IS NOT NULL);
CREATE INDEX messages_awaiting ON hl7.messages USING btree (channel, due_at) WHERE (state = 'awaiting'::text);
CREATE INDEX messages_closed ON hl7.messages USING btree (closed_order) WHERE (closed_order IS NOT NULL);
CREATE INDEX messages_control ON hl7.messages USING btree (control_id, digest, id);
CREATE INDEX messages_errors ON hl7.messages USING btree (channel, id) WHERE (state = 'error'::text);
CREATE INDEX messages_held ON hl7.messages USING btree (channel) WHERE (state = 'held'::text);
CREATE INDEX messages_origin ON hl7.messages USING btree (origin_id) WHERE (origin_id IS NOT NULL);
CREATE INDEX messages_patient ON hl7.messages USING btree (patient_id, id);
CREATE INDEX messages_requests ON hl7.messages USING btree (channel) WHERE ((expects = 'request'::text) AND (state = 'queued'::text));
CREATE INDEX messages_set_aside ON hl7.messages USING btree (state, channel, id) WHERE ((state = 'returned'::text) OR (state = 'resent'::text) OR (state = 'discarded'::text));
CREATE INDEX messages_shared_body ON hl7.messages USING btree (body_id) WHERE (body_id <> id);
CREATE INDEX messages_source ON hl7.messages USING btree (source_id) WHERE (source_id IS NOT NULL);
CREATE UNIQUE INDEX messages_source_key ON hl7.messages USING btree (source_key) WHERE (source_key IS NOT NULL);
CREATE INDEX messages_waiting ON hl7.messages USING btree (channel, id, lane) WHERE ((state || ''::text) = ANY (ARRAY['queued'::text, 'held'::text]));
CREATE INDEX numbered_at ON hl7.numbered USING btree (at);
CREATE INDEX patient_ids_patient ON hl7.patient_ids USING btree (patient_id, message_id);

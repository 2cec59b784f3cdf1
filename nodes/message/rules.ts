import { promisify } from 'node:util';
import type { Node, NodeAPI } from 'node-red';
import { Hl7Error, messageOf } from '../../lib/errors';
import { edit, matchesOf } from '../../lib/rules/apply';
import { type Rule, completeRule, isGetRule, isSetRule, ruleProblem, sourceOf } from '../../lib/rules/rule';
import type { V2Message } from '../../lib/v2';
import type { FlowMessage } from '../common/flow-message';
import { tableNamed } from '../table/tables';

/** Applies one rule of the node's list. */
export type Step = (message: V2Message, msg: FlowMessage) => Promise<'drop' | void>;
type Evaluate = (msg: FlowMessage) => unknown;

function evaluatorOf(RED: NodeAPI, node: Node, { value, valueType }: Rule): Evaluate {
  if (valueType === 'str') return () => value;
  if (valueType === 'now') return () => new Date();
  if (valueType === 'null') return () => null;
  if (valueType === 'jsonata') {
    const expression = RED.util.prepareJSONataExpression(value, node);
    return (msg) => promisify(RED.util.evaluateJSONataExpression)(expression, msg);
  }
  return (msg) => promisify(RED.util.evaluateNodeProperty)(value, valueType, node, msg);
}

function getStep(RED: NodeAPI, node: Node, { action, path, value: target, valueType }: Rule): Step {
  return async (message, msg) => {
    const found = action === 'getAll' ? message.getAll(path) : message.get(path);
    if (valueType === 'flow' || valueType === 'global') {
      const { key, store } = RED.util.parseContextStore(target);
      const context = node.context()[valueType];
      await new Promise<void>((resolve, reject) =>
        context.set(key, found, store, (error) => (error ? reject(error) : resolve())),
      );
    } else if (!RED.util.setMessageProperty(msg, target, found, true)) {
      throw new Hl7Error('RULE_FAILED', `msg.${target} cannot be set`);
    }
  };
}

function stepOf(RED: NodeAPI, node: Node, rule: Rule): Step {
  const tableHere = (name: string) => tableNamed(name, node.z);
  const get = isGetRule(rule) && getStep(RED, node, rule);
  const evaluate = isSetRule(rule) && !sourceOf(rule) && evaluatorOf(RED, node, rule);
  return async (message, msg) => {
    const matches = matchesOf(message, rule, tableHere);
    if (matches.length === 0) return;
    if (rule.action === 'drop') return 'drop';
    return get ? get(message, msg) : edit(message, rule, matches, evaluate && (await evaluate(msg)), tableHere);
  };
}

function failureOf(error: unknown, ruleNumber: number): Hl7Error {
  if (error instanceof Hl7Error) return new Hl7Error(error.code, `Rule ${ruleNumber}: ${error.message}`);
  // JSONata's own texts quote the values that they stumbled on.
  const { code, position } = (error ?? {}) as { code?: unknown; position?: unknown };
  const cause = position === undefined ? messageOf(error) : `JSONata error ${code} at position ${position}`;
  return new Hl7Error('RULE_FAILED', `Rule ${ruleNumber}: ${cause}`);
}

/** Throws BAD_SETTING for a rule that could never work. */
export function compileRules(RED: NodeAPI, node: Node, rules: unknown): Step[] {
  if (!Array.isArray(rules)) {
    if (rules) throw new Hl7Error('BAD_SETTING', 'The setting "rules" must be a list');
    return [];
  }
  return rules.map((written: Partial<Rule> | null, at): Step => {
    const rule = completeRule(written);
    const problem = ruleProblem(rule);
    if (problem) throw new Hl7Error('BAD_SETTING', `Rule ${at + 1} ${problem}`);
    try {
      const step = stepOf(RED, node, rule);
      return (message, msg) => step(message, msg).catch((error) => Promise.reject(failureOf(error, at + 1)));
    } catch (error) {
      throw new Hl7Error('BAD_SETTING', failureOf(error, at + 1).message);
    }
  });
}

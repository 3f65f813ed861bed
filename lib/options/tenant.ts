import { tmpdir } from 'node:os';
import {
  checkBoolean,
  checkFields,
  checkNumber,
  checkTtl,
  isPath,
  refuseOption,
} from '../base/checks';
import type { NativeTenantOptions } from '../addon/calls/tenants';
import { parsePolicy } from './cache';
import { parseSize } from '../base/size';
import { VALUE_OPTIONS, type ValueOptions, parseValueOptions } from './values';

const OPTIONS = [
  'min',
  'max',
  'budget',
  'missCost',
  'ttl',
  'ordered',
  'policy',
  'penaltyClasses',
  'dumpWhenIdle',
  ...VALUE_OPTIONS,
];

export interface IdleSettings {
  after: number;
  directory: string;
}

function parseIdleSettings(value: unknown): IdleSettings {
  const { after, directory = tmpdir() } = checkFields(value, 'dumpWhenIdle', [
    'after',
    'directory',
  ]);
  if (!isPath(directory)) refuseOption('dumpWhenIdle.directory', directory, 'a path');
  return { after: checkNumber(after, 'dumpWhenIdle.after', 1, Infinity), directory };
}

export function parseTenantOptions(
  options: unknown,
): NativeTenantOptions & { dumpWhenIdle?: IdleSettings; values: ValueOptions } {
  const fields = checkFields(options, "the tenant's options", OPTIONS);
  const { min, max, budget, missCost, ttl, policy, penaltyClasses = false, dumpWhenIdle } = fields;
  const given = <T>(value: unknown, parse: (value: unknown) => T): T | undefined =>
    value === undefined ? undefined : parse(value);
  return {
    min: given(min, (value) => parseSize(value, 'min')),
    max: given(max, (value) =>
      value === Infinity ? value : checkNumber(parseSize(value, 'max'), 'max', 1, Infinity),
    ),
    budget: given(budget, (value) => parseSize(value, 'budget')),
    // The engine reads 0 as "measure the cost", so a given cost of 0 is raised slightly.
    missCost: given(missCost, (value) => Math.max(checkNumber(value, 'missCost', 0, 1e12), 1e-9)),
    ttl: given(ttl, checkTtl),
    ordered: given(fields.ordered, (value) => checkBoolean(value, 'ordered')),
    policy: given(policy, parsePolicy),
    penaltyClasses: checkBoolean(penaltyClasses, 'penaltyClasses'),
    dumpWhenIdle: given(dumpWhenIdle, parseIdleSettings),
    values: parseValueOptions(fields),
  };
}

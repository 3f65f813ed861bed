// The `partition` option.
import { type Fields, checkChoice, checkFields, checkNumber, refuseOption } from '../base/checks';
import { describe } from '../base/errors';
import { type Curve, checkCurve, thinCurve } from '../model/curve';
import { parseSize } from '../base/size';
import type { Strategy } from '../types/partition-options';

export interface ModelSettings {
  strategy: Strategy;
  model: 'reuse-distance' | 'aet';
  objective: 'cost' | 'hits';
  /** Null: by requests as well as by time. */
  interval: number | null;
  stepLimit: number | null;
  curves: [name: string, curve: Curve][];
}

/** The most points that the engine stores for one curve. */
export const MOST_POINTS = 512;

const STRATEGIES: readonly Strategy[] = ['optimal', 'fair', 'greedy', 'equal', 'none'];
const KNOWN = ['strategy', 'model', 'objective', 'interval', 'stepLimit', 'curves'];
const MOST_CURVES = 1024;

function parseCurves(curves: unknown): [string, Curve][] {
  if (
    typeof curves !== 'object' ||
    curves === null ||
    Symbol.iterator in curves ||
    Object.keys(curves).length > MOST_CURVES
  ) {
    refuseOption('partition.curves', curves, `an object of up to ${MOST_CURVES} curves by tenant`);
  }
  return Object.entries(curves).map(([name, curve]) => [
    name,
    thinCurve(checkCurve(curve, `partition.curves[${describe(name)}]`), MOST_POINTS),
  ]);
}

export function parseModelSettings(partition: unknown): ModelSettings {
  const isDetailed = typeof partition === 'object' && partition !== null;
  const fields: Fields = isDetailed
    ? checkFields(partition, 'partition', KNOWN)
    : { strategy: partition };
  const {
    strategy = 'optimal',
    model = 'reuse-distance',
    objective = 'cost',
    interval,
    stepLimit,
    curves = {},
  } = fields;
  const step = stepLimit === undefined ? null : parseSize(stepLimit, 'partition.stepLimit');
  return {
    strategy: checkChoice(strategy, 'partition.strategy', STRATEGIES),
    model: checkChoice(model, 'partition.model', ['reuse-distance', 'aet']),
    objective: checkChoice(objective, 'partition.objective', ['cost', 'hits']),
    interval:
      interval === undefined ? null : checkNumber(interval, 'partition.interval', 1, 2 ** 31),
    stepLimit: step === null ? null : checkNumber(step, 'partition.stepLimit', 1, Infinity),
    curves: parseCurves(curves),
  };
}

export function needsModel({ strategy }: ModelSettings): boolean {
  return strategy !== 'none' && strategy !== 'equal';
}

export function toNativePartition({ strategy }: ModelSettings): {
  hasBudgets: boolean;
  sharesEqually: boolean;
} {
  return { hasBudgets: strategy !== 'none', sharesEqually: strategy === 'equal' };
}

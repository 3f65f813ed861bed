// The loop between the engine and the models: samples in, budgets and curves out.
import { type Curve, missRatioAt, sizesOf, thinCurve } from '../model/curve';
import { DEFAULT_MAX_KEYS } from '../model/curves/curve-model';
import { HASH_RANGE } from '../model/curves/key-hash';
import { sum } from '../base/sum';
import { native } from '../addon';
import type { Survey } from '../addon/calls/modelling';
import { POOL_NUMBERS } from '../addon/calls/tenants';
import { exchange } from '../addon/exchange';
import { followPartition, settingsOf } from '../options/stored';
import { Budgeter, capacityOf } from './budgeter';
import { MOST_SAMPLES, forEachSample } from '../addon/samples';
import { MOST_POINTS, type ModelSettings, needsModel } from '../options/partition';
import { inRealBytes, plainBytesIn } from './compression';
import { PoolModel } from './pool-model';

// Curves reach this many times the cache's size.
const REACH = 4;

const KEYS_FOR_ALL = 131_072;
const FEWEST_KEYS = 512;

// Without an `interval`, a round ends each second, or sooner once it has enough reads to learn
// from. Such a short round ages the models by only a fraction of a full round.
const DEFAULT_INTERVAL = 1000;
const FEWEST_ROUND_READS = 20_000;
const ROUND_READS_PER_ENTRY = 0.5;
const SHORT_ROUND = 0.125;

// Short rounds spend no more than this share of the time deciding.
const MOST_DECIDING = 0.05;

// A round discounts old samples in proportion to its new ones, so a quiet cache does not forget
// what it learned.
const SAMPLES_TO_AGE = 8000;
const STRONGEST_AGEING = 0.75;

// The engine is asked for its counts after this many samples.
const SAMPLES_PER_SURVEY = 8192;

// After a shift in the workload, the next decision comes after this many samples, and each later
// one after twice as many.
const SAMPLES_AFTER_SHIFT = 512;

export class Modeller {
  readonly #cache: number;
  readonly #partition: () => ModelSettings;
  #settings: ModelSettings;
  readonly #background: boolean;
  #budgeter: Budgeter;
  /** By pool number. */
  #models: (PoolModel | undefined)[] = [];
  #hasSurveyed: boolean = false;
  #lostSamples: boolean = false;
  #samplesSinceSurvey: number = 0;
  /** The samples to wait for while decisions follow a shift closely. */
  #hurriedSamples: number = Infinity;
  #roundReads: number = 0;
  #roundStart: number = performance.now();
  #servedRebalance: number = 0;
  #decisionTime: number = 0;

  /** The caller must hold the cache's claim to model. */
  constructor(cache: number) {
    this.#cache = cache;
    this.#partition = followPartition(cache);
    this.#settings = this.#partition();
    this.#background = settingsOf(cache).background;
    this.#budgeter = new Budgeter(this.#settings, this.#background);
    this.#adopt(native.survey(cache));
  }

  /** How long it may wait for samples before its next step. */
  get patience(): number {
    return Math.min(this.#settings.interval ?? Infinity, 100);
  }

  step(): void {
    this.#followSettings();
    const hasRequests = this.#drain();
    const { interval } = this.#settings;
    const background = this.#background;
    const isLate =
      background && performance.now() - this.#roundStart >= (interval ?? DEFAULT_INTERVAL);
    const isDue = isLate && this.#samplesSinceSurvey + this.#roundReads > 0;
    const enough = Math.max(SAMPLES_PER_SURVEY, 256 * this.#models.length);
    const isHurried = this.#samplesSinceSurvey >= this.#hurriedSamples;
    const hasShifted = this.#models.some((model) => model?.hasShifted);
    const isUrgent = hasRequests || isDue || isHurried || hasShifted;
    if (!isUrgent && this.#samplesSinceSurvey < enough) return;

    const survey = native.survey(this.#cache);
    // A request in the survey may have come after a change.
    this.#followSettings();
    this.#adopt(survey);
    // What was sampled before the survey must be in the curves that answer it.
    this.#drain();
    const models = this.#update(survey);

    for (const { pool, lru } of models) {
      if (pool.curveIsWanted)
        this.#publish(
          pool.id,
          pool.hasPenaltyClasses ? this.#tenantCurve(pool.id) : inRealBytes(lru.curve(), pool),
        );
    }
    const entries = sum(survey.pools.map((pool) => pool.entries));
    const roundLength = Math.max(
      FEWEST_ROUND_READS * Math.ceil(models.length / 8),
      ROUND_READS_PER_ENTRY * entries,
    );
    const isRested =
      interval === null &&
      performance.now() - this.#roundStart > this.#decisionTime / MOST_DECIDING;
    if (isDue || survey.rebalanceTicket !== this.#servedRebalance)
      this.#endRound(survey, models, 1);
    else if ((isHurried || this.#roundReads >= roundLength) && (isRested || !background)) {
      this.#endRound(survey, models, Math.min(1, (SHORT_ROUND * this.#roundReads) / roundLength));
    }
    if (isHurried)
      this.#hurriedSamples =
        this.#hurriedSamples < enough / 2 ? 2 * this.#hurriedSamples : Infinity;
    for (const model of models.filter((one) => one.hasShifted)) {
      model.forgetPast(entries);
      this.#hurriedSamples = SAMPLES_AFTER_SHIFT;
    }
    this.#servedRebalance = survey.rebalanceTicket;
    native.serve(this.#cache, survey.ticket);
  }

  #followSettings(): void {
    const [before, settings] = [this.#settings, this.#partition()];
    if (settings === before) return;
    this.#settings = settings;
    this.#budgeter = new Budgeter(settings, this.#background);
    if (PoolModel.areAlike(before, settings)) return;
    this.#models = this.#models.map(
      (model) => model && new PoolModel(model.pool, settings).startAfresh(),
    );
  }

  // Returns whether someone is waiting for an answer.
  #drain(): boolean {
    // Bounded, so that a flood of samples cannot hold decisions up.
    for (let batches = 1; ; batches++) {
      const count = native.takeSamples(this.#cache);
      const hasRequests = exchange.header[0] !== 0;
      this.#lostSamples ||= exchange.header[1] !== 0;
      this.#samplesSinceSurvey += count;
      this.#observe(count);
      if (count < MOST_SAMPLES || batches === 16) return hasRequests;
    }
  }

  #observe(count: number): void {
    let hasAsked = false;
    forEachSample(count, (number, kind, hash, bytes) => {
      if (this.#models[number] === undefined && !hasAsked) {
        hasAsked = true;
        this.#adopt(native.survey(this.#cache));
      }
      this.#models[number]?.observe(kind, hash, bytes);
    });
  }

  // Gives each pool a model, and each model its share of the memory for keys.
  #adopt(survey: Survey): void {
    const models: (PoolModel | undefined)[] = [];
    const maxKeys = Math.min(
      DEFAULT_MAX_KEYS,
      Math.max(FEWEST_KEYS, KEYS_FOR_ALL / survey.pools.length),
    );
    const reach = REACH * capacityOf(survey);
    for (const pool of survey.pools) {
      const known = this.#models[pool.id % POOL_NUMBERS];
      const model = known?.fits(pool) ? known : new PoolModel(pool, this.#settings);
      // Its first samples went to the model that it replaces.
      if (model !== known && known !== undefined) model.startAfresh();
      model.limit(maxKeys, plainBytesIn(reach, pool));
      models[pool.id % POOL_NUMBERS] = model;
    }
    this.#models = models;
  }

  #update(survey: Survey): PoolModel[] {
    // A modeller that takes over has missed all that its predecessor saw.
    const isPartial = this.#lostSamples || (!this.#hasSurveyed && survey.hadModeller);
    const models = survey.pools.flatMap((pool) => {
      const model = this.#models[pool.id % POOL_NUMBERS];
      if (model?.pool.id !== pool.id) return [];
      this.#roundReads += model.update(pool, isPartial);
      if (model.lru.threshold < pool.sampledBelow)
        native.setSampling(this.#cache, pool.id, model.lru.threshold);
      return [model];
    });
    this.#hasSurveyed = true;
    this.#lostSamples = false;
    this.#samplesSinceSurvey = 0;
    return models;
  }

  #endRound(survey: Survey, models: readonly PoolModel[], share: number): void {
    const start = performance.now();
    const active = models.filter(
      ({ pool, lru }, at) => at > 0 || pool.entries > 0 || lru.reads >= 1 || models.length === 1,
    );
    const isKnown = models.some(({ lru }) => lru.reads > 0) || this.#settings.curves.length > 0;
    if (needsModel(this.#settings) && models.length > 1 && isKnown) {
      native.decide(this.#cache, this.#budgeter.decide(survey, active));
    }

    const busy = models.filter(({ freshSamples }) => freshSamples > 0);
    const samples = sum(busy.map(({ freshSamples }) => freshSamples)) / Math.max(1, busy.length);
    for (const model of models) {
      if (model.isStarved()) this.#resample(model);
      else model.age(Math.max(STRONGEST_AGEING ** share, Math.exp(-samples / SAMPLES_TO_AGE)));
    }
    this.#roundReads = 0;
    this.#roundStart = performance.now();
    this.#decisionTime = this.#roundStart - start;
  }

  // Starts a new model at a higher sampling rate. An existing model cannot raise its rate, as every
  // key that this adds would look like a first read.
  #resample({ pool, lru }: PoolModel): void {
    const sampledBelow = Math.min(HASH_RANGE, lru.threshold * 16);
    native.setSampling(this.#cache, pool.id, sampledBelow);
    this.#models[pool.id % POOL_NUMBERS] = new PoolModel(
      { ...pool, sampledBelow },
      this.#settings,
    ).startAfresh();
  }

  // Combines the curves of a tenant's penalty classes, as if they shared one LRU list and each kept
  // its present share of it.
  #tenantCurve(tenant: number): Curve {
    const classes = this.#models.filter((model) => model?.pool.tenantId === tenant) as PoolModel[];
    const curves = classes.map(({ pool, lru }) => inRealBytes(lru.curve(), pool));
    const bytes = sum(classes.map(({ pool }) => pool.bytes + 1));
    const reads = sum(classes.map(({ lru }) => lru.reads));
    if (reads === 0) return curves[0];
    const scaled = curves.map((curve, at) =>
      curve.map((point) => ({
        ...point,
        bytes: (point.bytes * bytes) / (classes[at].pool.bytes + 1),
      })),
    );
    return sizesOf(scaled).map((size) => ({
      bytes: size,
      missRatio: Math.min(
        1,
        sum(scaled.map((curve, at) => missRatioAt(curve, size) * classes[at].lru.reads)) / reads,
      ),
    }));
  }

  #publish(tenant: number, curve: Curve): void {
    const pairs = thinCurve(curve, MOST_POINTS).flatMap(({ bytes, missRatio }) => [
      bytes,
      missRatio,
    ]);
    native.publishCurve(this.#cache, tenant, Float64Array.from(pairs));
  }
}

// The Redis behind `--upstream`: one client, and a tier for each tenant that is in use.
import { TierCacheError, hasCode, typeError } from '../base/errors';
import type { Store } from '../cache/store';
import { RedisTier } from '../redis';

type Ioredis = typeof import('ioredis');

/** Never repeats the URL, which may hold a password. */
export function checkUpstreamUrl(text: string): URL {
  try {
    const url = new URL(text);
    decodeURIComponent(url.username + url.password);
    if (/^rediss?:$/.test(url.protocol) && url.hostname && /^\/?\d*$/.test(url.pathname))
      return url;
  } catch {
    // The error below says more, and does not quote the text.
  }
  throw typeError(
    'ERR_TIERCACHE_INVALID_OPTION',
    '--upstream must be redis://[USER:PASSWORD@]HOST[:PORT][/DB], or the same with rediss://. Percent-encode the password.',
  );
}

function loadIoredis(): Ioredis {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- it is an optional peer
    return require('ioredis') as Ioredis;
  } catch (error) {
    if (!hasCode(error, 'MODULE_NOT_FOUND')) throw error;
    throw new TierCacheError(
      'ERR_TIERCACHE_INSTALL',
      '--upstream needs the package ioredis. Run `npm install ioredis`.',
    );
  }
}

export class Upstream {
  readonly #client: InstanceType<Ioredis['default']>;
  readonly #secrets: string[];
  readonly #tiers: Map<string, { store: Store; tier: Promise<RedisTier> }> = new Map();
  #lastFailure: Error | undefined;

  constructor(text: string) {
    const url = checkUpstreamUrl(text);
    const passwords = [url.password, url.searchParams.get('password') ?? ''];
    this.#secrets = [...passwords, decodeURIComponent(url.password)].filter(Boolean);
    this.#client = new (loadIoredis().default)(url.href);
    // It reconnects by itself, and meanwhile each command reports its own failure.
    this.#client.on('error', (error: Error) => (this.#lastFailure = error));
    this.#client.on('ready', () => (this.#lastFailure = undefined));
  }

  tierOf(name: string, store: Store): Promise<RedisTier> {
    const known = this.#tiers.get(name);
    if (known?.store === store) return known.tier;
    // The tenant was dropped and made again.
    if (known !== undefined) void this.#closeTier(known.tier);
    const tier = RedisTier.connect(store, this.#client).catch((error: Error) => {
      if (this.#tiers.get(name)?.tier === tier) this.#tiers.delete(name);
      const reason = (this.#lastFailure ?? error).message;
      throw new TierCacheError(
        'ERR_TIERCACHE_REDIS',
        `Cannot use the upstream Redis: ${this.withoutSecrets(reason)}`,
      );
    });
    this.#tiers.set(name, { store, tier });
    return tier;
  }

  /** A server's error may quote the command that it refused, and so the password. */
  withoutSecrets(message: string): string {
    return this.#secrets.reduce((text, secret) => text.replaceAll(secret, '***'), message);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#tiers.values()].map(({ tier }) => this.#closeTier(tier)));
    this.#client.disconnect();
  }

  // One that failed to connect has closed itself.
  async #closeTier(connecting: Promise<RedisTier>): Promise<void> {
    await (await connecting.catch(() => undefined))?.close();
  }
}

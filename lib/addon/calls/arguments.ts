// Most calls name a cache and a tenant by number, then a key.

export type Tags = readonly string[];

export type KeyCall<Rest extends unknown[], Result> = (
  cache: number,
  tenant: number,
  key: string,
  ...rest: Rest
) => Result;

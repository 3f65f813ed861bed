// What `connect` finds out about the scripts that a client can run.
import type { Redis } from 'ioredis';
import { TierCacheError } from '../base/errors';
import { type SlotsReply, parseOwners } from './cluster-replies';
import { type Client, isRefusal } from './connections';
import type { Topology } from './topology';

// Checks only GET and PTTL, since the tier is still useful to a user who may only read, or may use
// only some of the keys.
const READ_CHECK = `for _,name in ipairs{'GET','PTTL'} do
if not (redis.acl_check_cmd and redis.acl_check_cmd(name,ARGV[1])) then
local r=redis.pcall(name,ARGV[1])
if type(r)=='table' and r.err and r.err:find(' run th') then return redis.error_reply('NOPERM '..name..' is not allowed') end
end end`;

function unfit(cause: Error, advice: string): TierCacheError {
  const message = `Cannot use this client of Redis: ${cause.message}. ${advice}`;
  return new TierCacheError('ERR_TIERCACHE_REDIS', message, { cause });
}

async function refusalOf(reply: Promise<unknown>): Promise<Error | undefined> {
  try {
    await reply;
    return undefined;
  } catch (error) {
    if (isRefusal(error)) return error;
    throw error;
  }
}

async function hasSeveralShards(client: Redis): Promise<boolean> {
  const slots = await client.cluster('SLOTS').catch(() => []);
  return parseOwners(slots as SlotsReply, '').length > 1;
}

/**
 * Resolves to whether a script may have only one key. It rejects with a `TierCacheError` if the
 * client is of no use, and with any other error if Redis did not answer.
 */
export async function preflight(
  client: Client,
  topology: Topology,
  prefix: string,
): Promise<boolean> {
  const fullPrefix = (client.options.keyPrefix ?? '') + prefix;
  const denial = await refusalOf(topology.evaluate([READ_CHECK, 0, fullPrefix]));
  if (denial && /^(NOPERM|ERR unknown command)/.test(denial.message))
    throw unfit(denial, 'Its user must be allowed EVAL, GET and PTTL.');
  if (client.isCluster) return true;

  // These two keys share a slot only if the prefix has a hash tag.
  const refusal = await refusalOf(topology.evaluate(['return 0', 2, `${prefix}a`, `${prefix}b`]));
  if (refusal === undefined || !/^(CROSSSLOT|MOVED|CLUSTERDOWN)/.test(refusal.message))
    return false;
  if (await hasSeveralShards(client as Redis))
    throw unfit(refusal, 'The server is one shard of a cluster, so give a Cluster of ioredis.');
  return true;
}

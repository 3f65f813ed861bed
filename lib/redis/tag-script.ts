// The log of changed tags as Redis holds it, and the script that reads and extends it. Hosts of
// different releases share it, so only extend it.
//
// It is one sorted set, so Redis evicts all of it or nothing. Times are Redis's microseconds, made to
// rise strictly.
//
//   member          score
//   i<incarnation>  minus the time when the log began
//   f               the floor: changes up to this time are forgotten
//   d<tag>          when the tag was last deleted
//   e<tag>          when it was last expired
//   p<tag>          when it was expired before that
import { randomBytes } from 'node:crypto';
import { INCARNATION_BYTES, localKey, remoteKey } from './wire';
import type { Argument } from './topology';

/** Follows the tenant's prefix. `localKey` of every release takes it for no key. */
export const LOG_NAME = '\0tags';

// About 2 MB of short tags, which a new process reads in some tens of milliseconds.
export const MOST_RECORDS = 16_384;
// A quarter goes at a time, as each rise of the floor makes every process sweep its history.
const RECORDS_AFTER_TRIM = 12_288;

export const DELETED = 'd';
export const EXPIRED = 'e';
export const EXPIRED_BEFORE = 'p';

export interface Change {
  kind: typeof DELETED | typeof EXPIRED;
  tags: readonly string[];
}

interface TagRecord {
  kind: string;
  tag: string;
  time: number;
}

export interface LogQuery {
  /** If the log is of this incarnation, only records later than `after` are wanted. */
  incarnation: string;
  after: number;
  /** Makes a log if there is none. The rest needs this. */
  writes: boolean;
  /** An incarnation to replace with a new one. */
  discards: string;
  /** They get consecutive times, the last of which is the reply's `head`. */
  changes: readonly Change[];
}

export interface LogReply {
  /** Why Redis took no write, if it did not. */
  refusal: string;
  /** Empty if there is no log. */
  incarnation: string;
  born: number;
  floor: number;
  /** The time of the last change. */
  head: number;
  clock: number;
  records: TagRecord[];
}

// The first write is a removal, after which Redis lets a script store past maxmemory. So tags can be
// deleted from a full Redis, as keys can.
export const TAG_SCRIPT = `if ARGV[1]~='1' then return {} end
local k,c,refusal=KEYS[1],redis.call,''
local function at(rank) local r=c('ZRANGE',k,rank,rank,'WITHSCORES') return r[1],tonumber(r[2]) end
local time=c('TIME')
local now=time[1]*1000000+time[2]
if ARGV[4]~='' then
  local tried=redis.pcall('ZREM',k,'')
  if type(tried)=='table' then refusal=tried.err else
    if at(0)=='i'..ARGV[5] then c('DEL',k) end
    if not at(0) then c('ZADD',k,-now,'i'..ARGV[4],now,'f') end
    local _,t=at(-1)
    t=math.max(t,now-1)
    for a=6,#ARGV do
      local m=ARGV[a]
      if m=='' then t=t+1 else
        local before=m:sub(1,1)=='${EXPIRED}' and c('ZSCORE',k,m)
        if before then c('ZADD',k,before,'${EXPIRED_BEFORE}'..m:sub(2)) end
        c('ZADD',k,t,m)
      end
    end
    if c('ZCARD',k)>${MOST_RECORDS + 2} then
      local _,floor=at(${-RECORDS_AFTER_TRIM - 1})
      c('ZREMRANGEBYSCORE',k,0,floor)
      c('ZADD',k,floor,'f')
    end
  end
end
local name,born=at(0)
if not name then return {{refusal,'',0,0,0,now},0} end
local _,head=at(-1)
local r={refusal,name:sub(2),-born,tonumber(c('ZSCORE',k,'f')),head,now}
local found=c('ZRANGEBYSCORE',k,'('..(r[2]==ARGV[2] and ARGV[3] or '0'),'+inf','WITHSCORES')
for i=1,#found,2 do
  local m=found[i]
  if m~='f' then r[#r+1]=m r[#r+1]=tonumber(found[i+1]) end
  local p=m:sub(1,1)=='${EXPIRED}' and '${EXPIRED_BEFORE}'..m:sub(2)
  local before=p and c('ZSCORE',k,p)
  if before then r[#r+1]=p r[#r+1]=tonumber(before) end
end
return {r,0}`;

export function argumentsOf(query: LogQuery): Argument[] {
  const fresh = query.writes ? randomBytes(INCARNATION_BYTES).toString('hex') : '';
  // One tag more than the log holds raises the floor to this change, which covers the rest.
  const members = query.changes.flatMap(({ kind, tags }) => [
    '',
    ...tags.slice(0, MOST_RECORDS + 1).map((tag) => kind + remoteKey(tag)),
  ]);
  return [query.incarnation, query.after, fresh, query.discards, ...members];
}

export function parseLogReply(fields: readonly unknown[]): LogReply {
  const [refusal, incarnation] = fields.slice(0, 2).map(String);
  const [born, floor, head, clock] = fields.slice(2, 6).map(Number);
  const records: TagRecord[] = [];
  for (let at = 6; at < fields.length; at += 2) {
    const member = String(fields[at]);
    const tag = localKey(member.slice(1));
    if (tag) records.push({ kind: member[0], tag, time: Number(fields[at + 1]) });
  }
  return { refusal, incarnation, born, floor, head, clock, records };
}

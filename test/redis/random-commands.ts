// Seeded commands whose replies do not depend on when they arrive. A character is a byte.
import { range } from '../support/caches';
import { seededRandom } from '../support/workloads';

const utf8 = (text) => Buffer.from(text).toString('latin1');

// Among them are bytes that a careless decoding would make into one key.
export const KEYS = [
  ...['a', 'ab', 'user:1', '', 'a b\r\n', '\0', '[a]*', '__proto__', 'k'.repeat(300)],
  ...['\xff', '\xfe', '\xe9', '\xed\xb3\xbf', utf8('é'), utf8('ÿ'), utf8('\ufffd'), utf8('😀')],
];
const INTEGERS = [0n, 1n, 10n, 2n ** 31n, 2n ** 53n, 2n ** 63n - 1n].flatMap((edge) =>
  [edge - 1n, edge, edge + 1n, -edge, -edge - 1n, -edge - 2n].map(String),
);
const NOT_INTEGERS = ['', 'abc', '1.5', '1e3', ' 1', '1 ', '+1', '01', '-0', '0x10', '-', '1\0'];
const VALUES = [
  ...['text', '{"a": 1}', 'null', '\r\n', '$-1\r\n', '\0', 'v'.repeat(5000), '\xff'.repeat(700)],
  // APPEND can join the halves of a character.
  ...['\xc3', '\xa9', '\xc0\x80', '\xed\xa0\x80', utf8('é😀'), utf8('\ufeffmark')],
];
const PATTERNS = [
  ...['*', '', '?', '??', 'a*', '*b', '*:*', '**a**', 'user:[0-9]', '[^a]', '[b-a]*', '[a', '[]'],
  ...['\\[a\\]\\*', '[\\]a]*', 'a\\', '\xff', '\xc3?', '*\xbf*', 'k*k*k', 'A*'],
];
// Redis adds long doubles. These sums are exact in any precision.
const FRACTIONS = ['0.5', '-0.25', '3', '1e2', '.125', '-7.50', 'abc', '', 'nan', 'inf', ' 1'];
const BAD_LIFETIMES = [...NOT_INTEGERS, '0', '-1', '9223372036854775808'];

/** Any two lifetimes differ by this many seconds, so no delay changes what GT and LT do. */
const SPACING = 1000;
const LIFETIMES = 10_007;

/** Each call of the result gives a command, after any that it needs. */
export function randomCommands(seed): () => string[][] {
  const random = seededRandom(seed);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const some = (most, make) => range(1 + random() * most).flatMap(make);
  const maybe = (chance, make) => (random() < chance ? make() : []);
  const anyCase = (word) => (random() < 0.2 ? word.toLowerCase() : word);

  const key = () => pick(KEYS);
  const integer = () => pick(random() < 0.85 ? INTEGERS : NOT_INTEGERS);
  const value = () => (random() < 0.6 ? integer() : pick(VALUES));
  const start = Math.floor(Date.now() / 1000);
  let drawn = 0;
  const lifetime = (unit) => {
    if (random() < 0.12) return pick(BAD_LIFETIMES);
    if (random() < 0.05) return unit === 'PXAT' ? '1' : '9223372036854775807';
    const seconds = SPACING * (1 + ((++drawn * 7919) % LIFETIMES));
    return String((unit.endsWith('AT') ? start + seconds : seconds) * (unit[0] === 'P' ? 1000 : 1));
  };
  const expiry = (unit = pick(['EX', 'PX', 'EXAT', 'PXAT'])) => [anyCase(unit), lifetime(unit)];
  const word = (...words) => [anyCase(pick(words))];
  const setOption = () => (random() < 0.4 ? expiry() : word('NX', 'XX', 'GET', 'KEEPTTL'));
  const expire = (name, unit) => () => [
    ...[name, key(), lifetime(unit)],
    ...maybe(0.6, () => some(2, () => word('NX', 'XX', 'GT', 'LT'))),
  ];

  const makers = [
    ...['GET', 'GET', 'GETDEL', 'STRLEN', 'INCR', 'DECR', 'TYPE', 'PERSIST']
      .concat('TTL', 'PTTL', 'EXPIRETIME', 'PEXPIRETIME')
      .map((name) => () => [name, key()]),
    ...['MGET', 'DEL', 'UNLINK', 'EXISTS'].map((name) => () => [name, ...some(3, key)]),
    ...['SET', 'SETNX', 'APPEND'].map((name) => () => [name, key(), value()]),
    ...['INCRBY', 'DECRBY'].map((name) => () => [name, key(), integer()]),
    ...range(4).map(() => () => ['SET', key(), value(), ...some(3, setOption)]),
    () => ['SETEX', key(), lifetime('EX'), value()],
    () => ['PSETEX', key(), lifetime('PX'), value()],
    () => [
      ...['GETEX', key()],
      ...maybe(0.8, () => some(1.3, () => (random() < 0.7 ? expiry() : word('PERSIST')))),
    ],
    () => ['MSET', ...some(4, () => [key(), value()])],
    () => ['INCRBYFLOAT', 'fraction', pick(FRACTIONS)],
    expire('EXPIRE', 'EX'),
    expire('PEXPIRE', 'PX'),
    expire('EXPIREAT', 'EXAT'),
    expire('PEXPIREAT', 'PXAT'),
    () => ['KEYS', pick(PATTERNS)],
    () => pick([['DBSIZE'], ['PING'], ['PING', value()], ['ECHO', value()]]),
    () => [pick(['MULTI', 'EXEC', 'EXEC', 'EXEC', 'DISCARD'])],
    () => [pick(['MULTI', 'EXEC', 'EXEC'])],
    () =>
      random() < 0.1
        ? [pick(['FLUSHDB', 'FLUSHALL']), ...maybe(0.6, () => word('SYNC', 'ASYNC', 'SOON'))]
        : pick([
            ['NOSUCH', value()],
            ['SELECT', pick(['0', '-1', '99999'])],
            ['SCAN', pick(['abc', '1.5'])],
            ['SCAN', '0', 'COUNT', pick(['0', '-1', 'abc'])],
            ['CLIENT', 'SETNAME', pick(['one', 'two words', ''])],
            ['CLIENT', 'GETNAME'],
            ['CLIENT', 'NOSUCH'],
            ['CONFIG', 'GET', 'no-such-setting'],
            ['AUTH', 'needless'],
            ['HELLO', pick(['1', '4', 'abc'])],
          ]),
  ];

  return () => {
    const [name, ...words] = pick(makers)();
    const slip = random();
    // Without their last argument these describe the server, which is no Redis.
    if (slip < 0.03 && name !== 'HELLO' && name !== 'SCAN') words.pop();
    else if (slip < 0.06) words.push('extra');
    const command = [anyCase(name), ...words];
    // Redis counts an expired key until something looks at it.
    return name === 'DBSIZE' ? [['EXISTS', ...KEYS], command] : [command];
  };
}

export const SCANS = [[], ...PATTERNS.map((pattern) => ['MATCH', pattern])].concat([
  ['COUNT', '1'],
  ['TYPE', 'string'],
  ['TYPE', 'hash'],
]);

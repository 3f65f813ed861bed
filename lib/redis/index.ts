// tiercache/redis
export { RedisTier, type RedisTierOptions } from './tier';

exports.TierCache = undefined;
exports.TierCacheError = undefined;
require('./check-built.js');
module.exports = require('../dist/index.js');

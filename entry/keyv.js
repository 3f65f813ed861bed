exports.KeyvTierCache = undefined;
require('./check-built.js');
module.exports = require('../dist/keyv.js');

#!/usr/bin/env node
require('./check-built.js');
require('../dist/tools/cli/main.js');

/**
 * What asks a command to stop. Windows has no SIGTERM that a process could catch, but it reports
 * Ctrl-Break as SIGBREAK, and the closing of the console as SIGHUP.
 */
export const STOP_SIGNALS: readonly NodeJS.Signals[] =
  process.platform === 'win32' ? ['SIGINT', 'SIGBREAK', 'SIGHUP'] : ['SIGINT', 'SIGTERM'];

export interface Recording {
  /** How many requests were written to the file. */
  requests: number;
  /** How many came faster than they could be written. A lower `rate` avoids that. */
  lost: number;
}

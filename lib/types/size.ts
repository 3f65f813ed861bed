/** Bytes, or a string such as `'512MiB'` or `'1.5 GB'`. KB is 1000 and KiB 1024, in any case. */
export type Size = number | string;

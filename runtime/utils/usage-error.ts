/** An error in a command's arguments or input files. The command line prints its message and exits with 2. */
export class UsageError extends Error {}

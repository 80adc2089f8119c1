/** As a shell shows it, for the signals that a command hears in order to end tidily. */
export const STATUS_OF_SIGNAL: Partial<Record<Deno.Signal, number>> = {
  SIGHUP: 129,
  SIGINT: 130,
  SIGTERM: 143,
};

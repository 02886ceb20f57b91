/** The endpoints of the panel's server. Each requires `Authorization: Bearer <secret>`. */
export const API_PATHS = {
  /** GET: an endless stream of JSON lines. The first is `{ client }`, and each later one is a report envelope. */
  reports: '/api/reports',
  /** POST: `{ client, agent, command }`. */
  commands: '/api/commands',
  /** GET: the recording, if the server has one instead of a live app. */
  recording: '/api/recording',
};

export const RECORDING_NAME_HEADER = 'wirescope-name';

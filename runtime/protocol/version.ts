// A separate module, so that the content script can import it without the schemas.
export const PROTOCOL_VERSION = 2;

import { isStaticName, isStaticSegment } from '../../../utils/path-segments.js';

/** Longer paths and queries are never displayed in full, so they are truncated before redaction. */
const MAX_URL_LENGTH = 4000;

/** Requests for different items must have the same text for N+1 detection. */
function redactSegment(segment: string): string {
  const [, name = '', extension = '', parameter] = /^([^;]*?)(\.json)?(?:;(.*))?$/s.exec(segment) ?? [];
  const base = isStaticSegment(name) ? name : name.includes('=') ? redactParameter(name) : '?';
  return `${base === '?' ? ':id' : base}${extension}${parameter === undefined ? '' : `;${redactParameter(parameter)}`}`;
}

function redactParameter(parameter: string): string {
  const [name = '', value] = parameter.split('=', 2);
  const parts = name.split(/[[\].]|%5[BD]|%24/i);
  const isName = /^.{1,60}$/.test(name) && parts.every((part) => /^\d{1,3}$/.test(part) || isStaticName(part));
  return value !== undefined && isName ? `${name}=?` : '?';
}

/** Formats `method` and `url`, with placeholders for credentials, path ids and query values. */
export function formatHttpRequest(method: string, url: string): string {
  const verb = method.toUpperCase();
  if (verb === 'CONNECT' && /^[\w.:[\]-]+:\d+$/.test(url)) return `${verb} ${url}`;
  return `${verb} ${redactUrl(url)}`;
}

export function redactUrl(url: string): string {
  const inline = /^(data|blob):/i.exec(url);
  if (inline) return `${inline[0]}?`;
  const [, scheme = '', authority = '', path = '', query] =
    /^(?:((?:[a-z][\w+.-]*:)?\/\/)([^/?#]*))?([^?#]*)(?:\?([^#]*))?/i.exec(url) ?? [];
  const atSignIndex = authority.lastIndexOf('@');
  const host = atSignIndex < 0 ? authority : `?${authority.slice(atSignIndex)}`;
  const redactedPath = path.slice(0, MAX_URL_LENGTH).split('/').map(redactSegment).join('/');
  const redactedQuery = query ? `?${query.slice(0, MAX_URL_LENGTH).split('&').map(redactParameter).join('&')}` : '';
  return `${scheme}${host}${redactedPath}${redactedQuery}`;
}

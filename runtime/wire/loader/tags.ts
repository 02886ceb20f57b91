// Loads scripts and stylesheets and parses HTML, through a Trusted Types policy.

const POLICY = 'wirescope';

type Rules = Record<'createHTML' | 'createScriptURL', (text: string) => string>;
type Factory = { createPolicy(name: string, rules: Rules): Rules };

const IDENTITY_RULES: Rules = { createHTML: (html) => html, createScriptURL: (url) => url };
let policy: Rules | undefined;

function createPolicy(): Rules {
  try {
    return (
      (globalThis as { trustedTypes?: Factory }).trustedTypes?.createPolicy(POLICY, IDENTITY_RULES) ?? IDENTITY_RULES
    );
  } catch {
    // A page that rejects the policy name may still accept strings, or have a default policy.
    return IDENTITY_RULES;
  }
}

function assignTrusted(node: Element, sink: 'innerHTML' | 'src', rule: keyof Rules, text: string): void {
  policy ??= createPolicy();
  try {
    Object.assign(node, { [sink]: policy[rule](text) });
  } catch (cause) {
    if (policy !== IDENTITY_RULES || !(cause instanceof TypeError)) throw cause;
    const fix = `Add ${POLICY} to its trusted-types directive, with 'allow-duplicates' if it has two copies of Wirescope`;
    throw new TypeError(`The page requires Trusted Types and rejects the policy "${POLICY}". ${fix}`, { cause });
  }
}

/** Parses `html` without loading resources or running scripts. Roots such as `<tr>` are preserved. */
export function parseInert(html: string): DocumentFragment {
  const template = document.createElement('template');
  assignTrusted(template, 'innerHTML', 'createHTML', html);
  return template.content;
}

function setScriptUrl(script: Element, url: string): void {
  assignTrusted(script, 'src', 'createScriptURL', url);
}

/**
 * Adds a script or link to the page, and resolves when it has loaded. Rejects if a script throws or has a syntax error.
 */
export function loadTag(
  kind: 'script' | 'stylesheet' | 'modulepreload',
  url: string,
  integrity?: string,
): Promise<void> {
  const tag = document.createElement(kind === 'script' ? kind : 'link');
  if (integrity) Object.assign(tag, { integrity, crossOrigin: 'anonymous' });
  const controller = new AbortController();
  const { signal } = controller;
  return new Promise<void>((resolve, reject) => {
    if (kind === 'script') setScriptUrl(tag, url);
    else Object.assign(tag, { rel: kind, href: url });
    const handleScriptError = ({ message, lineno, colno, error: cause }: ErrorEvent) => {
      if (document.currentScript === tag)
        reject(new Error(lineno ? `${message} at line ${lineno}, column ${colno}` : message, { cause }));
    };
    addEventListener('error', handleScriptError, { signal });
    tag.addEventListener('load', () => resolve());
    tag.addEventListener('error', () => {
      tag.remove();
      reject(new Error(`it is missing or blocked${integrity ? ', or does not match its integrity' : ''}`));
    });
    document.head.append(tag);
  }).finally(() => controller.abort());
}

export function waitForDocumentParsed(): Promise<void> {
  return new Promise((resolve) => {
    if (document.readyState === 'loading') document.addEventListener('DOMContentLoaded', () => resolve());
    else resolve();
  });
}

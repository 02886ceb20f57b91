import { findSourceMap } from 'node:module';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { getSourceLocation } from '../utils/inspector.js';

/** The file and line where a function is written, through its source map if Node has read one. */
export function findSource(method: object): string | undefined {
  const location = getSourceLocation(method);
  if (!location) return;
  const mapped = findSourceMap(location.file)?.findEntry(location.line, location.column);
  const [file, line] =
    mapped && 'originalSource' in mapped
      ? [mapped.originalSource, mapped.originalLine]
      : [location.file, location.line];
  return file && `${file.startsWith('file:') ? relative('', fileURLToPath(file)) : file}:${line + 1}`;
}

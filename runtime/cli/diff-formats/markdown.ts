import type { Diff } from '../../analysis/diff/diff.js';
import {
  formatOperationCells,
  listDiffSections,
  OPERATION_COLUMNS,
  OPERATIONS_TITLE,
  summarizeDiff,
} from '../../analysis/diff/diff.js';
import { toSingleLine } from '../output.js';

const escapeMarkdown = (text: string) => toSingleLine(text).replace(/[\\`*_[\]<>|&~$@#!]|:(?=\/\/)/g, '\\$&');

function formatTable(title: string, head: string[], rows: string[][]): string {
  const lines = [head, head.map(() => '---'), ...rows.map((cells) => cells.map(escapeMarkdown))];
  return `### ${title}\n\n${lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')}`;
}

export function formatDiffMarkdown(diff: Diff): string {
  const sections = listDiffSections(diff).map(({ title, changes }) => {
    const head = ['Change', 'Name', 'Before', 'After', ...(changes.some(({ detail }) => detail) ? ['Detail'] : [])];
    const rows = changes.map(({ change, name, before, after, detail }) =>
      [change, name, before ?? '', after ?? '', detail ?? ''].slice(0, head.length),
    );
    return formatTable(title, head, rows);
  });
  const operations = diff.operations.map(formatOperationCells);
  return [
    `**${summarizeDiff(diff)}**`,
    ...diff.notes.map(escapeMarkdown),
    ...sections,
    ...(operations.length ? [formatTable(OPERATIONS_TITLE, OPERATION_COLUMNS, operations)] : []),
  ].join('\n\n');
}

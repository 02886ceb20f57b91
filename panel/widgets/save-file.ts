export function saveFile(name: string, type: string, content: string): void {
  const href = URL.createObjectURL(new Blob([content], { type }));
  Object.assign(document.createElement('a'), { href, download: name }).click();
  // The browser reads the URL asynchronously after the click, and has no completion event.
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

import { addAngularApp } from '../support/angular.js';
import { expect, test } from '../support/test.js';

const APP = `
  import { ChangeDetectionStrategy, Component, Injectable, NgModule, inject, ɵsetClassDebugInfo } from '@angular/core';
  import { bootstrapApplication } from '@angular/platform-browser';
  import { Dialog as CdkDialog } from '@angular/cdk/dialog';
  import { MatButtonModule } from '@angular/material/button';
  import { MatDialog, MatDialogModule } from '@angular/material/dialog';

  /** Replaces a JIT getter with a plain definition, as AOT compilation does. Only app components have a filePath. */
  function simulateAot(type, key, filePath) {
    Object.defineProperty(type, key, { value: type[key] });
    if (filePath) ɵsetClassDebugInfo(type, { className: type.name, filePath, lineNumber: 1 });
  }

  @Injectable({ providedIn: 'root' }) class Toasts {}
  @Component({ selector: 'lib-toast', template: '', providers: [Toasts] }) class Toast { toasts = inject(Toasts); }
  @NgModule({ imports: [Toast], exports: [Toast], providers: [Toasts] }) class ToastModule {}
  simulateAot(Toast, 'ɵcmp');
  simulateAot(ToastModule, 'ɵmod');

  @Injectable({ providedIn: 'root' }) class Cart {}
  @Injectable({ providedIn: 'root' }) class Clipboard { copy() {} }
  // The default strategy, OnPush, would not call text() after a click outside the component.
  @Component({ selector: 'app-title', template: '{{ text() }}', changeDetection: ChangeDetectionStrategy.Eager })
  class Title { text() { return 'Shop'; } }
  @NgModule({ imports: [Title], exports: [Title, MatButtonModule], providers: [Cart] }) class SharedModule {}
  simulateAot(Title, 'ɵcmp', 'src/title.ts');
  simulateAot(SharedModule, 'ɵmod');

  @Component({
    selector: 'app-root',
    imports: [MatDialogModule, SharedModule, ToastModule],
    template: '<app-title /><lib-toast /><button matButton (click)="clipboard.copy()">Copy</button>',
  })
  class App {
    clipboard = inject(Clipboard);
    services = [MatDialog, CdkDialog, Toasts, Cart].map((type) => inject(type));
  }
  window.started = bootstrapApplication(App).then(({ injector }) => {
    for (const type of [MatDialog, CdkDialog, Toasts, Cart]) injector.get(type);
  });`;

test.beforeEach(async ({ tab, site }) => {
  await tab.goto(addAngularApp(site, 'material', APP, { set: 'angular-material', zone: false }));
  await tab.page.run(() => started);
});

test("provided-again is reported only for the app's own modules and components", async ({ tab }) => {
  expect(await tab.page.run(() => switches.findings().filter(({ rule }) => rule === 'provided-again'))).toMatchObject([
    {
      severity: 'warning',
      components: ['Cart', 'Cart'],
      message: expect.stringContaining('`providers` of `SharedModule`, which is imported into `Standalone[App]`.'),
    },
  ]);
});

test('Material classes are collapsed and not timed, unlike app classes with the same names', async ({ tab }) => {
  const rows = await tab.page.run(() => switches.recording().rows.components);
  const getPackage = (name) => rows.find((row) => row.name === name).package;
  expect(['MatButton', 'MatDialog', 'FocusMonitor'].map(getPackage)).toEqual(Array(3).fill('Angular Material'));

  await tab.page.run(() => void switches.time());
  await tab.page.click('button');
  const listCalledMethods = () =>
    tab.page.run(() =>
      switches
        .stats()
        .flatMap(({ calls, method }) => (calls ? method : []))
        .sort(),
    );
  await expect.poll(listCalledMethods).toEqual(['copy', 'text']);
});

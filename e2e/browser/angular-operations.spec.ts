import { setTimeout as sleep } from 'node:timers/promises';
import { addAngularApp } from '../support/angular.js';
import { expect, test } from '../support/test.js';
import { listVersions } from '../support/versions.js';

const RESPONSE_DELAY_MS = 150;
/** Browser clocks have a low resolution, so a measured duration may be up to 10% below `ms`. */
const getLowerBound = (ms) => ms * 0.9;

const createAppSource = ({ zone, backend }) => `
  import * as core from '@angular/core';
  import * as http from '@angular/common/http';
  import { Component, Injectable, inject, signal } from '@angular/core';
  import { bootstrapApplication } from '@angular/platform-browser';
  import { Router, RouterLink, RouterOutlet, provideRouter } from '@angular/router';
  import { timer } from 'rxjs';

  @Injectable({ providedIn: 'root' })
  class Books {
    http = inject(http.HttpClient);
    get(id) { return this.http.get('/api/' + id); }
  }
  @Injectable({ providedIn: 'root' })
  class Session {
    token() { return 'abc'; }
    open() { return timer(400); }
  }
  @Component({ standalone: true, selector: 'app-book', template: '<h2>{{ title() }}</h2>' })
  class Book {
    books = inject(Books);
    title = signal('');
    ngOnInit() { this.books.get('reviews').subscribe(({ title }) => this.title.set(title)); }
  }
  @Component({
    standalone: true,
    selector: 'app-root',
    imports: [RouterLink, RouterOutlet],
    template: '<button class="mdc-button" id="mat-button-3" (click)="load()">Load</button><input type="button" (click)="signIn()"><a routerLink="/books/7">Open</a><output>{{ shown() }}</output><router-outlet />',
  })
  class App {
    books = inject(Books);
    shown = signal('');
    constructor() { window.router = inject(Router); window.ngZone = inject(core.NgZone); }
    session = inject(Session);
    signIn() {
      this.session.open().subscribe(() => { router.navigateByUrl('/broken'); router.navigateByUrl('/'); });
    }
    load() {
      this.shown.set('');
      this.books.get('book').subscribe({ next: ({ title }) => this.shown.set(title), error: ({ message }) => this.shown.set(message) });
    }
  }
  const children = [{ path: ':id', component: Book, resolve: { book: () => inject(Books).get('book') } }];
  const routes = [
    { path: '', pathMatch: 'full', children: [] },
    { path: 'books', loadChildren: () => new Promise((resolve) => setTimeout(resolve, 100, children)) },
    { path: 'private', canActivate: [() => inject(Router).parseUrl('/books/9')], children: [] },
    { path: 'broken', resolve: { book: () => inject(Books).get('missing') }, children: [] },
    { path: 'operations.html', redirectTo: '' },
  ];
  const signed = (request, next) => next(request.clone({ setHeaders: { token: inject(Session).token() } }));
  // Older versions use XMLHttpRequest unless told otherwise, and have no withXhr.
  const backend = Reflect.get(http, '${backend}');
  // Angular 17 keeps the \`fetch\` that it first finds, so timing has to be on by then.
  if (core.VERSION.major === '17' && '${backend}' === 'withFetch') switches.time();
  bootstrapApplication(App, {
    providers: [
      core.${zone ? 'provideZoneChangeDetection' : 'provideZonelessChangeDetection'}(),
      http.provideHttpClient(http.withInterceptors([signed]), ...(backend ? [backend()] : [])),
      provideRouter(routes),
    ],
  });`;

for (const { label, set, major } of listVersions('@angular/core'))
  test.describe(label, () => {
    // Angular 17 cannot run without zone.js.
    for (const zone of major === 17 ? [true] : [true, false])
      for (const backend of ['withXhr', 'withFetch'])
        test(`${zone ? 'with' : 'without'} zone.js, ${backend}: records operations and applies fault injection`, async ({
          site,
          tab,
        }) => {
          const respond = () => sleep(RESPONSE_DELAY_MS, '{ "title": "Emma" }');
          site.add({ '/api/book': respond, '/api/reviews': respond });
          await tab.goto(addAngularApp(site, 'operations', createAppSource({ zone, backend }), { set, zone }));
          const { page } = tab;
          await expect.poll(() => page.run(() => !!window.router?.navigated)).toBe(true);
          await page.run(() => void switches.time());

          /** Runs `action`, and returns the single interaction operation that it causes. */
          async function recordOperation(action) {
            const listInteractions = () =>
              page.run(() =>
                switches.operations().filter(({ kind, name }) => kind === 'interaction' && name !== 'move pointer'),
              );
            const before = (await listInteractions()).length;
            await action();
            await expect.poll(listInteractions, { intervals: [50] }).toHaveLength(before + 1);
            const operation = (await listInteractions()).at(-1);
            const requests = operation.io?.map(({ text }) => text).sort() ?? [];
            return { ...operation, requests, inGet: operation.shares.find(({ method }) => method === 'get')?.time };
          }
          const load = () => recordOperation(() => page.click('button'));
          const navigate = (url) =>
            recordOperation(() =>
              page.run((url) => void ngZone.run(() => router.navigateByUrl(url).catch(() => {})), url),
            );
          const expectShown = (text) => expect.poll(() => page.text('output')).toBe(text);
          const bothRequests = ['GET /api/book', 'GET /api/reviews'];

          const click = await load();
          expect(click).toMatchObject({ name: 'click button in app-root', failed: false, requests: ['GET /api/book'] });
          expect(click.inGet).toBeGreaterThan(getLowerBound(RESPONSE_DELAY_MS));

          const link = await recordOperation(() => page.click('a'));
          expect(link).toMatchObject({ name: 'click a → /books/:id', requests: bothRequests });
          expect(link.elapsed).toBeGreaterThan(getLowerBound(100 + 2 * RESPONSE_DELAY_MS));
          expect(link.inGet).toBeGreaterThan(getLowerBound(2 * RESPONSE_DELAY_MS));

          expect(await navigate('/')).toMatchObject({ name: 'navigate /', requests: [] });
          const navigation = await navigate('/books/8?from=mail');
          expect(navigation).toMatchObject({ name: 'navigate /books/:id', failed: false, requests: bothRequests });
          expect(navigation.inGet).toBeGreaterThan(getLowerBound(2 * RESPONSE_DELAY_MS));
          expect(await navigate('/private')).toMatchObject({ name: 'navigate /private', requests: ['GET /api/book'] });
          expect(await navigate('/broken')).toMatchObject({ name: 'navigate /broken', failed: true });

          // A navigation that is superseded immediately belongs to the next navigation's operation.
          const listNavigations = () =>
            page.run(() => switches.operations().flatMap(({ name }) => (/^navigate/.test(name) ? name : [])));
          const previousNavigations = await listNavigations();
          await page.click('input');
          await expect.poll(listNavigations).toEqual([...previousNavigations, 'navigate /']);

          const injectFault = (action, setting) =>
            page.run(
              (action, setting) => {
                window.undo?.();
                window.undo = switches[action]({ component: 'Books', method: 'get' }, setting);
              },
              action,
              setting,
            );
          await injectFault('delay', 300);
          const delayed = await load();
          expect(delayed.requests).toEqual(['GET /api/book']);
          expect(delayed.inGet).toBeGreaterThan(getLowerBound(300 + RESPONSE_DELAY_MS));
          await expectShown('Emma');

          const requestCount = site.requests.length;
          await injectFault('fail', 'Closed');
          await load();
          // The first error came from the `/broken` route.
          expect(await page.run(() => switches.stats({ component: 'Books', method: 'get' }))).toMatchObject([
            { errors: 2 },
          ]);
          await expectShown('Closed');
          await injectFault('stub', { title: 'Villette' });
          await load();
          await expectShown('Villette');
          expect(site.requests.slice(requestCount)).toEqual([]);
        });
  });

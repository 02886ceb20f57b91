import { setTimeout as sleep } from 'node:timers/promises';
import { Module } from '@nestjs/common';
import { ConfigService } from '@nestjs/config';
import Database from 'better-sqlite3';

const CONTENTS = `
  CREATE TABLE authors (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
  CREATE TABLE books (id INTEGER PRIMARY KEY, title TEXT NOT NULL, author INTEGER NOT NULL REFERENCES authors);
  INSERT INTO authors VALUES
    (1, 'Octavia Butler'), (2, 'George Eliot'), (3, 'Giuseppe Tomasi di Lampedusa'), (4, 'Jane Austen');
  INSERT INTO books VALUES
    (1, 'Kindred', 1), (2, 'Middlemarch', 2), (3, 'The Leopard', 3), (4, 'Persuasion', 4),
    (5, 'Dawn', 1), (6, 'Silas Marner', 2), (7, 'Emma', 4), (8, 'Romola', 2);
`;

/** The pause stands for a slow connection, so that Start-up has something to show. */
async function connect(config: ConfigService) {
  await sleep(Number(config.get('CONNECT_MS', 300)));
  const database = new Database(':memory:');
  database.exec(CONTENTS);
  return database;
}

@Module({ providers: [{ provide: Database, useFactory: connect, inject: [ConfigService] }], exports: [Database] })
export class DatabaseModule {}

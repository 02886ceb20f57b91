import { Controller, Get, Inject, Injectable, Module, NotFoundException, Param, ParseIntPipe } from '@nestjs/common';
import Database from 'better-sqlite3';
import { DatabaseModule } from './database.js';

interface Book {
  id: number;
  title: string;
}

@Injectable()
export class BooksService {
  count = 0;

  constructor(@Inject(Database) private readonly database: Database) {}

  onModuleInit() {
    this.count = this.database.prepare('SELECT id FROM books').all().length;
  }

  find(id: number) {
    const book = this.database.prepare<Book>('SELECT id, title FROM books WHERE id = ?').get(id);
    if (!book) throw new NotFoundException();
    return book;
  }

  /** This has an N+1 on purpose: a join would do it in one query. */
  list() {
    const books = this.database.prepare<Book & { author: number }>('SELECT id, title, author FROM books').all();
    const author = this.database.prepare<{ name: string }>('SELECT name FROM authors WHERE id = ?');
    return books.map((book) => ({ ...book, author: author.get(book.author)?.name }));
  }
}

@Controller('books')
export class BooksController {
  constructor(private readonly books: BooksService) {}

  @Get()
  list() {
    return this.books.list();
  }

  @Get(':id')
  find(@Param('id', ParseIntPipe) id: number) {
    return this.books.find(id);
  }
}

@Module({
  imports: [DatabaseModule],
  controllers: [BooksController],
  providers: [BooksService],
  exports: [BooksService],
})
export class BooksModule {}

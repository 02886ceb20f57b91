import { Container, ContainerModule } from 'inversify';
import { inspect } from 'wirescope/inversify';

class Shelf {
  books = ['Emma', 'Persuasion', 'Sanditon'];

  takeOne() {
    return this.books.shift();
  }
}

class Loan {
  constructor(shelf, reader) {
    this.shelf = shelf;
    this.reader = reader;
  }

  describe() {
    return `${this.reader} borrows ${this.shelf.takeOne() ?? 'nothing'}.`;
  }
}

const container = new Container();
inspect(container);

container.load(
  new ContainerModule(({ bind }) => {
    bind(Shelf).toSelf().inSingletonScope();
    bind(Loan).toResolvedValue((shelf, reader) => new Loan(shelf, reader), [Shelf, 'reader']);
  }),
);

document.querySelector('button').addEventListener('click', () => {
  const visit = new Container({ parent: container });
  visit.bind('reader').toConstantValue('Ann');
  document.querySelector('output').textContent = visit.get(Loan).describe();
});

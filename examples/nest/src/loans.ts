import { Controller, Injectable, Module, Param, ParseIntPipe, Post, UseGuards } from '@nestjs/common';
import { BooksModule, BooksService } from './books.js';
import { CurrentMember, MemberGuard, MembersModule } from './members.js';

@Injectable()
export class LoansService {
  constructor(
    private readonly books: BooksService,
    private readonly member: CurrentMember,
  ) {}

  lend(id: number) {
    const { title } = this.books.find(id);
    return `${title} is lent to ${this.member.name()}`;
  }
}

@Controller('loans')
export class LoansController {
  constructor(private readonly loans: LoansService) {}

  @Post(':id')
  @UseGuards(MemberGuard)
  lend(@Param('id', ParseIntPipe) id: number) {
    return this.loans.lend(id);
  }
}

@Module({ imports: [BooksModule, MembersModule], controllers: [LoansController], providers: [LoansService] })
export class LoansModule {}

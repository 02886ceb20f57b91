import { type CanActivate, type ExecutionContext, Inject, Injectable, Module, Scope } from '@nestjs/common';
import { REQUEST } from '@nestjs/core';

interface Request {
  headers: Record<string, string | undefined>;
}

@Injectable({ scope: Scope.REQUEST })
export class CurrentMember {
  constructor(@Inject(REQUEST) private readonly request: Request) {}

  name() {
    return this.request.headers['x-member'] ?? 'a stranger';
  }
}

@Injectable()
export class MemberGuard implements CanActivate {
  canActivate(context: ExecutionContext) {
    return 'x-member' in context.switchToHttp().getRequest<Request>().headers;
  }
}

@Module({ providers: [CurrentMember], exports: [CurrentMember] })
export class MembersModule {}

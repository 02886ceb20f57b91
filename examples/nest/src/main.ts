import { Module } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { APP_INTERCEPTOR, NestFactory } from '@nestjs/core';
import { BooksModule } from './books.js';
import { EnvelopeInterceptor } from './envelope.js';
import { LoansModule } from './loans.js';

@Module({
  imports: [ConfigModule.forRoot({ isGlobal: true }), BooksModule, LoansModule],
  providers: [{ provide: APP_INTERCEPTOR, useClass: EnvelopeInterceptor }],
})
class AppModule {}

async function start() {
  const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'] });
  await app.listen(app.get(ConfigService).get('PORT', 3000), '127.0.0.1');
  console.log(`Lending at ${await app.getUrl()}`);
}

start();

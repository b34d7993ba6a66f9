import { addressOfSession, parseAddress } from '../../../sparkutils/spark/client/address';

test('a bare host gets the usual port, and no TLS', () => {
  expect(parseAddress('sc://spark.example.com')).toMatchObject({
    target: 'spark.example.com:15002',
    tls: false,
    headers: {},
  });
});

test('a token implies TLS, except on loopback', () => {
  expect(parseAddress('sc://spark.example.com:443/;token=abc')).toMatchObject({
    tls: true,
    headers: { authorization: 'Bearer abc' },
  });
  expect(parseAddress('sc://127.0.0.1:1/;token=abc').tls).toBe(false);
  expect(parseAddress('sc://localhost/;token=abc;use_ssl=true').tls).toBe(true);
});

test('keys that the protocol does not define become headers', () => {
  expect(parseAddress('sc://h/;user_id=etl;x-cluster=a%3Bb')).toMatchObject({
    userId: 'etl',
    headers: { 'x-cluster': 'a;b' },
  });
});

test.each(['http://h/;token=secret', 'sc://h:99999/;token=secret', 'sc://h/;token=secret;oops'])(
  '%s is refused without repeating the token',
  (address) => {
    expect(() => parseAddress(address)).toThrow(/^The Spark address (?!.*secret)/);
  },
);

test('the address of a session is one that PySpark and Headrace can both use', () => {
  const address = addressOfSession('sc://127.0.0.1:1/;token=abc;session_id=old', 'new');
  expect(address).toBe('sc://localhost:1/;token=abc;user_id=headrace;session_id=new');
  expect(parseAddress(address).headers).toEqual({ authorization: 'Bearer abc' });
});

import type { Download } from '../install/cache';
import type { CondaPin } from '../install/conda';
import type { JarList } from './jars';

export const TRINO: CondaPin = {
  title: 'Trino 434',
  name: 'trino-server',
  version: '434',
  megabytes: 748,
  packages: {
    noarch: { 'trino-server=434=h707e725_0': '8955be9bd6fddeab11b43adf2318469a638aa661e9f0710d757689011f553cb5' },
  },
};

/**
 * Of the nearly 400 jars that Hive and Tez declare, those that a HiveServer2 on one machine uses.
 * Several hold copies of others' classes, so their order matters.
 */
export const HIVE: Download & JarList = {
  title: 'Hive 4.0.0 and Tez 0.10.3',
  name: 'hive',
  version: '4.0.0',
  megabytes: 166,
  jars: `
org.apache.hive:hive-service:4.0.0 e656fa01a5e6f546720d937014184d248b824330c39e860f5adc47d81ab84a32
org.apache.hive:hive-common:4.0.0 a9c1d2669cf7bb537828c76afce56f006bd3a1bb7b2d749c7b4c8dd85a5d4d91
org.apache.hive.shims:hive-shims-common:4.0.0 a31a8de686896da5029ac476a67ccc6f813d8367f2ccfb456573c1a9b2ee92da
org.apache.hive.shims:hive-shims-0.23:4.0.0 9c77f3b61b56a3689e58c5e22fa7b7b0a7d1e89b6c0d2431be7151cbe8568253
org.apache.commons:commons-math3:3.6.1 1e56d7b058d28b65abd256b8458e3885b674c1d588fa43cd7d1cbb9c7ef2b308
joda-time:joda-time:2.9.9 b049a43c1057942e6acfbece008e4949b2e35d1658d0c8e06f4485397e2fa4e7
org.apache.commons:commons-compress:1.23.0 c267f17160e9ef662b4d78b7f29dca7c82b15c5cff2cb6a9865ef4ab3dd5b787
com.tdunning:json:1.8 e0b487de3ccd3d1c288976677835e49880799c35507059039a18fa4ae1e7c59a
org.apache.hive:hive-exec:4.0.0 232d67c5d2ff54806944bb5b7402eaf1ebb81f11dbe4fd51bc5604a8e0c0bdad
org.apache.commons:commons-pool2:2.11.1 ea0505ee7515e58b1ac0e686e4d1a5d9f7d808e251a61bc371aa0595b9963f83
org.apache.hive:hive-llap-tez:4.0.0 171e6a731ca7961d28f0a438c3f1fb24c6202b0649cdd50679ce957b0a67704a
commons-io:commons-io:2.12.0 74bd60c8eebd3d43f77a66c69c86540c257a3a098172f8b1d7fcdc9ed3e139ea
org.apache.commons:commons-text:1.10.0 770cd903fa7b604d1f7ef7ba17f84108667294b2b478be8ed1af3bffb4ae0018
org.apache.zookeeper:zookeeper:3.8.3 9666d62d4901b39feb12ec5c2bc95028c79512c277ef7f2def4ff135c33a37c1
org.reflections:reflections:0.10.2 938a2d08fe54050d7610b944d8ddc3a09355710d9e6be0aac838dbc04e9a2825
com.jayway.jsonpath:json-path:2.9.0 11a9ee6f88bb31f1450108d1cf6441377dec84aca075eb6bb2343be157575bea
org.codehaus.janino:commons-compiler:3.0.11 0f1a4f5f265c701a31933244ae7045fcef18b4fa5950417e25ee70be50dddacf
org.codehaus.janino:janino:3.0.11 9237b71d2329180e59210e9aaa100ee313454ef0ae588608c75cb19319591be1
org.apache.hive:hive-llap-server:4.0.0 a274fdb59cec93e526109b978b6c54d7e2cc572b7b89d2bd712e4e5dd2d0d924
com.lmax:disruptor:3.3.7 d5135e76ee238c2f3a5da905115de15ca4c1f1338a3c8869d6947cf108acdb9c
org.apache.hive:hive-hplsql:4.0.0 6468cfeb93ffbba27a0fa98969c206f51d8649e870416af16a81df791aa2cc8f
commons-codec:commons-codec:1.15 b3e9f6d63a790109bf0d056611fbed1cf69055826defeb9894a71369d246ed63
commons-cli:commons-cli:1.5.0 bc8bb01fc0fad250385706e20f927ddcff6173f6339b387dc879237752567ac6
javax.servlet:javax.servlet-api:3.1.0 af456b2dd41c4e82cf54f3e743bc678973d9fe35bd4d3071fa05c7e5333b8482
org.apache.httpcomponents:httpclient:4.5.13 6fe9026a566c6a5001608cf3fc32196641f6c1e5e1986d1037ccdbd5f31ef743
org.apache.httpcomponents:httpcore:4.4.15 3cbaed088c499a10f96dde58f39dc0e7985171abd88138ca1655a872011bb142
org.apache.curator:curator-framework:5.2.0 9a6b6ec713bd4145fa6912f2197a1f642806c10d4ba87561dfec551f6eaec4f1
org.apache.curator:curator-client:5.2.0 345ec409bc026e114e8fd471a9273f631a3a494f0e091b092c1ac94499ddee4f
org.apache.curator:curator-recipes:5.2.0 45e755b95763c9db8b8c465098ec72a33ee7c82132145a32dc9844d699c5b7f3
org.springframework:spring-jcl:5.3.21 fd325177d4814d9d9218857cd865c7d8d8b3370e6068ebbf55113e7a43e74278
org.slf4j:slf4j-api:1.7.30 cdba07964d1bb40a0761485c6b1e8c2f8fd9eb1d19c53928ac0d7f9510105c57
com.github.ben-manes.caffeine:caffeine:2.8.4 295f583798108fa6f9d3b5490292693c5e4f902a27d0366a022d13ecb9f495a8
com.fasterxml.jackson.core:jackson-databind:2.16.1 baf8a8ebee8f45ef68cdd5e2dd3923b3e296c0937b96ec0b4806aa3a31bccd1d
com.fasterxml.jackson.core:jackson-annotations:2.16.1 a4730771e6a495dd3793a42cdb8ce6bddb96c77e15f40c98fd8d9a7ae09e7286
com.fasterxml.jackson.core:jackson-core:2.16.1 f5f8ef90609e64fec82eb908e497dc7d81b2eb983fe509b870292a193cde4dfb
com.google.guava:guava:22.0 1158e94c7de4da480873f0b4ab4a1da14c0d23d4b1902cc94a58a6f0f9ab579e
org.apache.commons:commons-dbcp2:2.9.0 887720912c5cbbcdff6e0e21d5034937555f8ffc597381eff8fa77f33ce6d64e
commons-beanutils:commons-beanutils:1.9.4 7d938c81789028045c08c065e94be75fc280527620d5bd62b519d5838532368a
commons-collections:commons-collections:3.2.2 eeeae917917144a68a741d4c0dff66aa5c5c5fd85593ff217bced3fc8ca783b8
org.apache.logging.log4j:log4j-slf4j-impl:2.18.0 ee5515b51c81ed3f01cf357016cf33b710f5bc33fde354b8c93dda6099250dec
org.apache.logging.log4j:log4j-api:2.18.0 b977057233153b242ac58cc5b7d3121136b9c34c86c1e191c042ba4a828144c5
org.apache.logging.log4j:log4j-1.2-api:2.18.0 7234c10ed107643b060f04b4cec16411beaf99ff85f2fbd107c567abaf0c07f3
org.apache.logging.log4j:log4j-core:2.18.0 ec7a23bfaf4d8ddf3394671561dd4a0f35b69d6fa6918734e3e8bc4066f741c4
org.datanucleus:datanucleus-api-jdo:5.2.8 bf7acd5e7570fb7aa8f177bc7a8b8b1c896f152653a526e575d31c2a82150422
org.datanucleus:datanucleus-core:5.2.10 b599fe3bfd3705076c4d82ea7d4996fd486d0d920098bf5f0a721a40e49a536d
org.datanucleus:datanucleus-rdbms:5.2.10 905da788293adc27f1206d1ca57413388aece6c0bd39b2f0382d97b332978153
javax.transaction:javax.transaction-api:1.3 603df5e4fc1eeae8f5e5d363a8be6c1fa47d0df1df8739a05cbcb9fafd6df2da
org.javassist:javassist:3.27.0-GA 0730bdb1547a5a3f458d60400d804078d80f329c5b5dbc2498a4e220de8f7013
org.apache.derby:derby:10.14.2.0 2c40eb581e5221ab33c7c796979b49ce404e7e393357c58f7bcdb30a09efca72
org.apache.tez:tez-dag:0.10.3 228f49e2f25c39e573a32950aad81bb92d46ea86e4163593b2bb9eadd9edfbb6
org.apache.tez:hadoop-shim:0.10.3 130b9d90a81bace4c1651dba69a94fa2757db01585dcffb4c17a83daeaefe6f3
org.apache.tez:tez-api:0.10.3 fcbb2b5880d442f6c0e86703a00f875e8e24735b38114263a10dab6faed1b79a
org.apache.tez:tez-common:0.10.3 36fce11c66c7285ff6cf9b0796b0fa05787a53976de895a604cffe7f3b4109b7
org.apache.tez:tez-runtime-internals:0.10.3 1c95ec061e135fa1a1d4b598b7015251ec42c8b666435a1a3c7b93774e28898a
org.apache.hadoop:hadoop-common:3.3.6 10b8edb304bccc10a939d29edde128d0f6d95129427ec69f5cc7003ba8c6b737
org.apache.hadoop.thirdparty:hadoop-shaded-protobuf_3_7:1.1.1 4b4f70f14576cabec34607a035b58aaefa6c042d693328d90de79db581966f8b
org.apache.hadoop.thirdparty:hadoop-shaded-guava:1.1.1 66711253edbb9a172efbf12e8b4511cd413627d069e0f5a62ea475b4e14093f8
org.apache.commons:commons-configuration2:2.8.0 e5c46e4b0b1acddbc96651838c19d3df70da92dfb5107a6e4c42cb92d3a300bd
com.google.re2j:re2j:1.1 24ada84d1b5de584e3e84b06f0c7dd562cee6eafe8dea8083bd8eb123823bbe7
org.codehaus.woodstox:stax2-api:4.2.1 678567e48b51a42c65c699f266539ad3d676d4b1a5b0ad7d89ece8b9d5772579
com.fasterxml.woodstox:woodstox-core:5.4.0 dbb958cb89f1d45238b061e146249494ff887f5f42b671a3956e98956e0d5c53
org.xerial.snappy:snappy-java:1.1.8.2 b2961229ff4ef452681ff99a9a964a86e304290fd2f507d16fcd970970478bac
org.apache.hadoop:hadoop-yarn-api:3.3.6 990aeae3721f161d4be40861ce929a945787ca7fa34ce87b49485d4a3da05b03
org.apache.hadoop:hadoop-yarn-common:3.3.6 d6ed616e3daaac9a8a66195876d52d6039f06733b8759d9a2cd9f253287535e7
org.apache.hadoop:hadoop-yarn-client:3.3.6 abe973bcf087693545afe28ddf2cf08e6e16f206f39e7079f025441b65e0a6cf
org.roaringbitmap:RoaringBitmap:0.7.45 5db5c2bb8e5cd5368bd0784f427a55666507d7158c316afef4e1346b7246177e
org.roaringbitmap:shims:0.7.45 8eab000cdb5d24a51007a853734f361469327ed7bade44ba8180fd3e4fb0fd5d
commons-lang:commons-lang:2.6 50f11b09f877c294d56f24463f47d28f929cf5044f648661c0f0cfbae9a2f49c
org.apache.commons:commons-collections4:4.4 1df8b9430b5c8ed143d7815e403e33ef5371b2400aadbe9bda0883762e0846d1
org.codehaus.jettison:jettison:1.5.4 fc3a68a7c17688ee50817340fef265d8d3f6c192c92bbee00d17f18a6d3dfeda
org.apache.tez:tez-mapreduce:0.10.3 f23391409a4b2984899727bf5cd031e6ef68afd47565dd91fcfc102156ab13b4
org.apache.hadoop:hadoop-mapreduce-client-core:3.3.6 deb286d201c2ef7621e6eaddd477992a8b8523ae030fe57c9e80b255ad759db3
org.apache.hadoop:hadoop-mapreduce-client-common:3.3.6 48cb1b0801b77e0fd586d38c4658d6a18b4554b1940478327616d28a9002b6e5
org.apache.tez:tez-runtime-library:0.10.3 f4eff4cc48127e27f5c27fcfb07f7d58c489dbd6d3d30e8294d552074fd9406f
org.apache.hadoop:hadoop-auth:3.3.6 bb477b94b2a653cdca1e83d7525152108d9faeca74409c22b8f989659abea607
org.apache.hadoop:hadoop-hdfs-client:3.3.6 fee1e4addd705a281aafdf02f41426a07ec00382327c44b43e4542818e62c483
org.eclipse.jetty:jetty-runner:9.4.45.v20220203 32001d30269fa75a0f1d7440cd562c4bd85a777de29a17203cd63c6c7d438107
org.apache.hadoop:hadoop-hdfs:3.3.6 075fc48fd4ae299a58a9f26fb529671854689b215483b595fed4a56d77cb4c4d
ch.qos.reload4j:reload4j:1.2.22 222f90d3e69541218ef6e70547749d693bd4c1846817e5bd7949b3e28950f99f`,
};
